import { InvalidArgumentError, Option, type Command } from 'commander';
import { InputError } from '../base/errors';
import { subJob } from '../base/job';
import { writeOutputs } from '../io/node/files';
import { OVERFLOW_MODES, type OverflowMode } from '../numerics/register';
import { VARIANTS, type RequiredBits, type Simulation, type Variant } from '../studies/overflow/results';
import { accumulatorOf, OverflowStudy } from '../studies/overflow/study';
import { describeMetric } from './metric-lines';
import { addProjectOptions, withProject, type ProjectOptions } from './project';
import { RECIPE_FIELDS, recipeOption, resolveRecipe } from './recipe-flags';
import { print, printJson, table } from './terminal';

interface Options extends ProjectOptions {
  overflow: OverflowMode;
  samples?: number;
  layer?: string;
  witness?: string;
  json?: boolean;
}

type LayerVariants = RequiredBits['layers'][number];

function parseSamples(text: string): number {
  if (text === 'all') return Number.MAX_SAFE_INTEGER;
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a positive whole number, or all.');
}

function chooseLayer({ layers }: RequiredBits, name: string | undefined, path: string): LayerVariants {
  const most = Math.max(...layers.map(({ unconstrained }) => unconstrained.accumulatorBits));
  const found = layers.find((layer) =>
    name === undefined ? layer.unconstrained.accumulatorBits === most : layer.name === name,
  );
  if (!found) throw new InputError(`${path}: the recipe gives it no integer layer named "${name}"`);
  return found;
}

function describeRun({ recipe, mode, samples, metric, totals, layers }: Simulation, required: RequiredBits): string[] {
  const score = (quantized: number): string => describeMetric({ ...metric, quantized });
  const outcome = (variant: Variant): string => {
    const [overflowed, sums] = [totals[variant].overflowed, totals[variant].sums].map((n) => n.toLocaleString('en'));
    return `${score(metric[variant])}; ${overflowed} of ${sums} sums overflowed.`;
  };
  const rows = layers.map((layer, i) => [
    layer.name,
    layer.constrained.sums,
    ...VARIANTS.flatMap((variant) => [required.layers[i][variant].accumulatorBits, layer[variant].overflowed]),
  ]);
  return [
    `${recipe.accumulator}-bit ${recipe.register} registers that ${mode}, on ${samples.used} of ${samples.available} ${samples.from} samples.`,
    `Unconstrained, wide registers: ${score(metric.wide)}.`,
    `Unconstrained: ${outcome('unconstrained')}`,
    `Constrained: ${outcome('constrained')}`,
    '',
    ...table(['Layer', 'Sums', 'Unconstrained bits', 'Overflowed', 'Constrained bits', 'Overflowed'], rows),
  ];
}

function describeLayer(layer: LayerVariants): string[] {
  const widths = new Set(VARIANTS.flatMap((variant) => layer[variant].histogram.map(({ bits }) => bits)));
  const count = (variant: Variant, width: number): number =>
    layer[variant].histogram.find(({ bits }) => bits === width)?.count ?? 0;
  const rows = [...widths].sort((a, b) => a - b).map((bits) => [bits, ...VARIANTS.map((name) => count(name, bits))]);
  return [
    `Accumulators of ${layer.name}, by the bits that they need:`,
    ...table(['Bits', 'Unconstrained', 'Constrained'], rows),
    ...VARIANTS.map((variant) => {
      const { witness, outerBits, tiles } = layer[variant];
      const outer = tiles > 1 ? `${outerBits} bits for ${tiles} tiles` : 'none, with one tile';
      const { channel, tile, runningSum } = witness;
      return `Worst ${variant} sum: ${runningSum.at(-1)}, in channel ${channel}, tile ${tile}. Outer accumulator: ${outer}.`;
    }),
  ];
}

async function simulate(path: string, options: Options, command: Command): Promise<void> {
  const recipe = await resolveRecipe(command, options.recipe);
  accumulatorOf(recipe);
  const { required, layer, simulation } = await withProject(
    path,
    options,
    [options.witness],
    async (project, job) => {
      const study = new OverflowStudy(project);
      const required = await study.requiredBits(recipe, subJob(job, 0, 0.5));
      const layer = chooseLayer(required, options.layer, path);
      const how = { mode: options.overflow, samples: options.samples ?? null };
      return { required, layer, simulation: await study.simulate(recipe, how, subJob(job, 0.5, 1)) };
    },
    recipe,
  );
  if (options.witness !== undefined) {
    const witnesses = Object.fromEntries(VARIANTS.map((variant) => [variant, layer[variant].witness]));
    writeOutputs([{ path: options.witness, content: `${JSON.stringify(witnesses)}\n` }]);
  }
  if (options.json) printJson({ ...simulation, needs: options.layer === undefined ? required.layers : [layer] });
  else print([...describeRun(simulation, required), '', ...describeLayer(layer)]);
}

export function addSimulate(program: Command): void {
  const command = addProjectOptions(program.command('simulate'))
    .description('run the model on P-bit integer registers, with and without the accumulator constraint')
    .addOption(new Option('--overflow <rule>', 'what a full register does').choices(OVERFLOW_MODES).default('wrap'))
    .option('--samples <count>', "how many samples to run, or all (default: a few seconds' worth)", parseSamples)
    .option('--layer <name>', 'the layer to show in detail (default: the one that needs the most bits)')
    .option('--witness <file>', "where to write that layer's worst-case inputs, as JSON")
    .option('--json', 'print the results as JSON')
    .action(simulate);
  for (const field of RECIPE_FIELDS) command.addOption(recipeOption(field).helpGroup('Recipe:'));
}
