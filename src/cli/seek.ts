import { Option, type Command } from 'commander';
import { InputError } from '../base/errors';
import { measuredBytes } from '../engine/results';
import { writeOutputs } from '../io/node/files';
import { LAYER_FIELD_NAMES, type Recipe } from '../recipe/recipe';
import { HARDWARE, hardwareFields } from '../studies/goals/hardware';
import { seek, type Goal, type SeekStep } from '../studies/goals/seek';
import { parseTolerance, toleranceMeaning } from '../studies/goals/tolerance';
import { describeMetric } from './metric-lines';
import { addProjectOptions, withProject, type ProjectOptions } from './project';
import { givenFields, overridden, readRecipeFile, RECIPE_FIELDS, recipeOption } from './recipe-flags';
import { print, reasons, table } from './terminal';
import { ruinLines, verdictLines } from './verdict-lines';

const EXIT_GOAL_MISSED = 1;

interface Options extends ProjectOptions {
  tolerance?: number;
  hardware?: string;
  out: string;
  report?: string;
}

function goalOf({ tolerance }: Options, { accumulator }: Recipe): Goal {
  if (tolerance !== undefined) return { kind: 'narrowest', tolerance };
  if (accumulator !== null) return { kind: 'best' };
  throw new InputError('seek needs a goal: --tolerance for the smallest P, or --hardware or --accumulator for M and N');
}

function describeSteps(goal: Goal, steps: SeekStep[]): string[] {
  if (steps.length === 0) return [];
  const result = ({ safe, meets }: SeekStep): string => (meets ? 'passes' : safe ? 'misses' : 'can overflow');
  const rows = steps.map((step) => {
    const { accumulator, weights, activations } = step.recipe;
    return [Number(accumulator), weights, activations, describeMetric(step.metric), result(step)];
  });
  return [
    ...(goal.kind === 'narrowest' ? [`Goal: ${toleranceMeaning(steps[0].metric.name, goal.tolerance)}.`] : []),
    ...table(['P', 'Weights', 'Activations', 'Measured', 'Result'], rows),
    '',
  ];
}

async function run(path: string, options: Options, command: Command): Promise<void> {
  const [file, flags] = [await readRecipeFile(options.recipe), givenFields(command)];
  // Whoever names a layer's fields has chosen them, and the search is then over M and N alone.
  const isOpen = !file && LAYER_FIELD_NAMES.every((field) => !(field in flags));
  const stored = overridden(file, { ...(isOpen && { auto: true }), ...flags });
  const recipe = options.hardware ? { ...stored, ...hardwareFields(options.hardware) } : stored;
  const goal = goalOf(options, recipe);
  const { answer, steps, conclusion } = await withProject(
    path,
    options,
    [options.out, options.report],
    (project, job) => seek(project, recipe, goal, job),
    recipe,
  );
  const search = [...describeSteps(goal, steps), conclusion];
  if (!answer) {
    process.exitCode = EXIT_GOAL_MISSED;
    return print([...search, 'Nothing was written.']);
  }
  const { report } = answer;
  writeOutputs([
    { path: options.out, content: measuredBytes(answer) },
    ...(options.report
      ? [{ path: options.report, content: `${JSON.stringify({ ...report, seek: { goal, steps } }, null, 2)}\n` }]
      : []),
  ]);
  print([
    ...ruinLines(report),
    ...search,
    `Wrote ${options.out}. ${describeMetric(report.metric)} on the ${report.evaluatedOn} samples.`,
    ...verdictLines(report.audit),
    ...reasons(
      'Skipped',
      report.layers.filter((layer) => layer.status === 'skipped'),
    ),
  ]);
}

export function addSeek(program: Command): void {
  const command = addProjectOptions(program.command('seek'))
    .description('find the narrowest accumulator within a tolerance, or the best M and N for given hardware')
    .addOption(
      new Option('--tolerance <percent>', 'find the smallest P within this much of float; exit 1 when there is none')
        .argParser(parseTolerance)
        .conflicts(['accumulator', 'hardware']),
    )
    .addOption(
      new Option('--hardware <PxT>', 'find the best M and N for this accumulator')
        .choices(Object.keys(HARDWARE))
        .conflicts(['accumulator', 'tile']),
    )
    .requiredOption('--out <file>', 'where to write the quantized model')
    .option('--report <file>', 'where to write the JSON report')
    .action(run);
  for (const field of RECIPE_FIELDS.filter((each) => each !== 'weights')) {
    const option = recipeOption(field).helpGroup('Recipe:');
    if (field === 'activations') option.description = 'a format such as int8 or uint8; only its sign is kept';
    command.addOption(option);
  }
}
