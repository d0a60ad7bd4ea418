import type { Command } from 'commander';
import { needsNoData } from '../pipeline/intake/no-data';
import type { Metric, Report } from '../pipeline/results';
import { verdict } from './audit';
import { writeOutputs } from './files';
import { addProjectOptions, withProject, type ProjectOptions } from './project';
import { givenFields, RECIPE_FIELDS, recipeOption, resolveRecipe } from './recipe-flags';
import { print, reasons } from './terminal';

interface Options extends ProjectOptions {
  out: string;
  report?: string;
}

export function describeMetric({ name, float, quantized }: Metric): string {
  if (float === null) return `Output SQNR ${quantized.toFixed(1)} dB`;
  if (name === 'top1') return `Top-1 ${(100 * quantized).toFixed(2)}% (float ${(100 * float).toFixed(2)}%)`;
  return `Perplexity ${quantized.toPrecision(5)} (float ${float.toPrecision(5)})`;
}

function describe({ layers, metric, evaluatedOn, size, audit, backend, seconds }: Report, out: string): string[] {
  const skipped = layers.filter((layer) => layer.status === 'skipped');
  return [
    `Wrote ${out}: ${size.fileBytes.toLocaleString('en')} bytes, from ${size.floatBytes.toLocaleString('en')}.`,
    `Quantized ${layers.length - skipped.length} of ${layers.length} layers in ${seconds.toFixed(1)} s on ${backend}.`,
    `${describeMetric(metric)} on the ${evaluatedOn} samples.`,
    verdict(audit),
    ...reasons('Skipped', skipped),
  ];
}

async function quantize(path: string, options: Options, command: Command): Promise<void> {
  const given = await resolveRecipe(command, options.recipe);
  const bare = options.calib === undefined && options.eval === undefined && !options.synthetic;
  // Bias correction is on by default, but has nothing to go by without samples.
  const uncorrected = bare && options.recipe === undefined && !('biasCorrection' in givenFields(command));
  const recipe = uncorrected ? { ...given, biasCorrection: false } : given;
  const synthetic = options.synthetic || (bare && needsNoData(recipe));
  const { file, report } = await withProject(
    path,
    { ...options, synthetic },
    [options.out, options.report],
    (project, job) => project.measure(recipe, job),
    recipe,
  );
  writeOutputs([
    { path: options.out, content: file },
    ...(options.report ? [{ path: options.report, content: `${JSON.stringify(report, null, 2)}\n` }] : []),
  ]);
  print(describe(report, options.out));
}

export function addQuantize(program: Command): void {
  const command = addProjectOptions(program.command('quantize'))
    .description('quantize a model, measure it, audit it and write it')
    .requiredOption('--out <file>', 'where to write the quantized model')
    .option('--report <file>', 'where to write the JSON report')
    .action(quantize);
  for (const field of RECIPE_FIELDS) command.addOption(recipeOption(field).helpGroup('Recipe:'));
}
