import { existsSync } from 'node:fs';
import { Option, type Command } from 'commander';
import type { RecipeField } from '../recipe/fields';
import { WHOLE, type Sweep } from '../studies/sweep/file';
import {
  completeGrid,
  DEFAULT_SEARCH_BUDGET,
  droppedPoints,
  MEASURE_CHOICES,
  FURTHER_FIELDS,
  type SearchBudget,
  type GridOptions,
} from '../studies/sweep/grid';
import { resumeSweep, runSweep, startSweep } from '../studies/sweep/run';
import { addProjectOptions, withProject, type ProjectOptions } from './project';
import { givenFields, recipeOption, resolveRecipe } from './recipe-flags';
import { furtherAxes, furtherOption, gridOptions, parseCount, parseShard } from './sweep-flags';
import { checkSweepName, printSummary, readSweep, writeSweep, type SweepOutputs } from './sweep-output';
import { slurmShard } from './sweep-slurm';
import { note } from './terminal';

interface Options extends ProjectOptions, GridOptions, SweepOutputs, SearchBudget {
  shard?: Sweep['shard'] | 'slurm';
}

const FIXED_FIELDS: RecipeField[] = ['include', 'format', 'target'];

async function sweep(path: string, options: Options, command: Command): Promise<void> {
  const { out, csv, measure, candidates } = options;
  const shard = options.shard === 'slurm' ? slurmShard(process.env) : (options.shard ?? WHOLE);
  checkSweepName(options);
  // The base recipe must not be refused over a method or a constraint that the grid replaces.
  const axes = furtherAxes(command);
  const given = givenFields(command, [...FIXED_FIELDS, ...FURTHER_FIELDS.filter((field) => !axes[field])]);
  if (options.method) given.method = options.method[0];
  if (options.constraint) given.constraint = 'axe';
  const recipe = await resolveRecipe(command, options.recipe, given);
  const request = {
    recipe,
    grid: completeGrid({ ...options, ...axes }, recipe),
    effort: { measure, candidates },
    shard,
  };
  const finished = await withProject(
    path,
    options,
    [out, csv],
    async (project, job) => {
      const earlier = existsSync(out) ? await readSweep(out) : null;
      const fresh = await startSweep(project, request, job);
      const start = earlier ? resumeSweep(fresh, earlier, out) : fresh;
      for (const { reason, count } of droppedPoints(recipe, request.grid))
        note(`Left out ${count} of the grid's points: ${reason}.`);
      // Every step replaces the file in one move, so the process may be stopped at any time.
      return runSweep(project, start, job, (sofar) => writeSweep(sofar, options));
    },
    recipe,
  );
  writeSweep(finished, options);
  printSummary(finished, options);
}

export function addSweep(program: Command): void {
  const command = addProjectOptions(program.command('sweep'))
    .description('preview a grid of settings and measure the best of them')
    .requiredOption('--out <file>', 'the JSON file; saved at every step, and resumed if it exists')
    .option('--csv <file>', 'also write the points as a table')
    .addOption(
      new Option('--measure <which>', 'the points to measure')
        .choices(MEASURE_CHOICES)
        .default(DEFAULT_SEARCH_BUDGET.measure),
    )
    .option(
      '--candidates <count>',
      'M and N to measure for each frontier point',
      parseCount,
      DEFAULT_SEARCH_BUDGET.candidates,
    )
    .option('--shard <i/n>', 'do only part i of n, for tightbit merge; slurm takes both from the job array', parseShard)
    .action(sweep);
  for (const option of gridOptions()) command.addOption(option.helpGroup('Grid (default: the recipe’s value):'));
  for (const field of FURTHER_FIELDS)
    command.addOption(furtherOption(field).helpGroup('Recipe, or with a list a further axis:'));
  for (const field of FIXED_FIELDS) command.addOption(recipeOption(field).helpGroup('Recipe:'));
}
