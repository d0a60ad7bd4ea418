import type { Command } from 'commander';
import { writeOutputs } from '../io/node/files';
import { allocate, describeAllocation, parseSize, quantizedLayers } from '../studies/goals/allocate';
import { describeMetric } from './metric-lines';
import { addProjectOptions, withProject, type ProjectOptions } from './project';
import { RECIPE_FIELDS, recipeOption, resolveRecipe } from './recipe-flags';
import { print, reasons, table } from './terminal';

interface Options extends ProjectOptions {
  budget: number;
  out: string;
}

async function run(path: string, options: Options, command: Command): Promise<void> {
  const { budget, out } = options;
  const base = await resolveRecipe(command, options.recipe);
  const report = await withProject(path, options, [out], (project, job) => allocate(project, base, budget, job), base);
  writeOutputs([{ path: out, content: `${JSON.stringify(report.recipe, null, 2)}\n` }]);
  print([
    ...table(
      ['Layer', 'Weights'],
      quantizedLayers(report).map(({ name, weights }) => [name, weights]),
    ),
    '',
    describeAllocation(report, budget),
    `${describeMetric(report.metric)} on the ${report.evaluatedOn} samples.`,
    `Wrote the recipe ${out}; "tightbit quantize --recipe" makes the model from it.`,
    ...reasons(
      'Skipped',
      report.layers.filter((layer) => layer.status === 'skipped'),
    ),
  ]);
}

export function addAllocate(program: Command): void {
  const command = addProjectOptions(program.command('allocate'))
    .description('choose the weight bits of each layer to meet a size budget, and write the recipe')
    .requiredOption('--budget <size>', 'the most packed bytes, such as 250000, 250kB or 1.5MiB', parseSize)
    .requiredOption('--out <file>', 'where to write the recipe')
    .action(run);
  for (const field of RECIPE_FIELDS.filter((each) => each !== 'weights')) {
    command.addOption(recipeOption(field).helpGroup('Recipe:'));
  }
}
