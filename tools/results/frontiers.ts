// Measures the demos' frontiers for docs/results.md: node tools/run.mjs tools/results/frontiers.ts [--help]
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { METRIC_INFO } from '../../src/app/studio/metrics';
import type { Job } from '../../src/base/job';
import { listItems, parseCount } from '../../src/cli/sweep-flags';
import type { Project } from '../../src/engine/project';
import { dataTypeBits } from '../../src/engine/summary';
import { METHOD_INFO } from '../../src/methods/catalog';
import { INTEGER_BITS } from '../../src/numerics/formats';
import { parseRecipe } from '../../src/recipe/parse';
import { planRecipe } from '../../src/recipe/plan';
import { WHOLE, type SweepPoint } from '../../src/studies/sweep/file';
import { gridSchema, inMeasuringOrder, type SearchBudget } from '../../src/studies/sweep/grid';
import { runSweep, startSweep } from '../../src/studies/sweep/run';
import { mapDemos, type Demo } from './demos';
import { drawFrontiers, type Panel } from './picture';
import { markdownTable, writeSection } from './sections';

type Run = Pick<SweepPoint, 'method' | 'constraint' | 'weights' | 'activations'> & { width: number; metric: number };

const SERIES = [
  { id: 'naive', label: 'Naive', colour: '#b87400', marker: 'M-3-3h6v6h-6z' },
  { id: 'ep-init', label: 'EP-init', colour: '#858d99', marker: 'M0-4 4 0 0 4-4 0z' },
  { id: 'axe', label: 'AXE', colour: '#3b82e6', marker: 'M-3.4 0a3.4 3.4 0 1 0 6.8 0a3.4 3.4 0 1 0-6.8 0' },
  { id: 'fit', label: 'Budget fit', colour: '#e5485f', marker: 'M0-4.6 4.3 3.2h-8.6z' },
];
const SOLVERS = ['gpfq', 'optq'] as const;

const options = new Command('frontiers')
  .option('--weight-bits <list>', 'M', '3..6')
  .option('--activation-bits <list>', 'N', '3..8')
  .option('--accumulator <list>', 'P', '12..18')
  .option('--candidates <count>', 'M and N to measure for each solver and P', parseCount, 2)
  .option('--docs <folder>', 'where results.md is', 'docs')
  .parse()
  .opts<{ weightBits: string; activationBits: string; accumulator: string; candidates: number; docs: string }>();
const widths = listItems(options.accumulator)
  .map(Number)
  .sort((a, b) => a - b);
const effort: SearchBudget = { measure: 'frontier', candidates: options.candidates };

async function constrainedRuns(project: Project, job: Job): Promise<Run[]> {
  const grid = gridSchema.parse({
    method: [...SOLVERS, 'fit'],
    constraint: ['axe', 'ep-init'],
    weights: listItems(options.weightBits).map((bits) => `int${bits}`),
    activations: listItems(options.activationBits).map((bits) => `uint${bits}`),
    accumulator: widths,
    tile: [null],
  });
  const start = await startSweep(project, { recipe: parseRecipe({}), grid, effort, shard: WHOLE });
  const { points } = await runSweep(project, start, job);
  return points.flatMap(({ measured, width, ...point }) => {
    if (measured && !measured.safe) throw new Error(`The audit failed for ${JSON.stringify(point)} at P = ${width}`);
    return measured && measured.metric !== null && width ? { ...point, width, metric: measured.metric } : [];
  });
}

/** Naive reaches narrow accumulators only through narrow formats, so it may take any M and N whose bound fits. */
async function naiveRuns(project: Project): Promise<Run[]> {
  const recipes = INTEGER_BITS.flatMap((N) =>
    SOLVERS.flatMap((method) =>
      INTEGER_BITS.map((M) =>
        parseRecipe({ method, constraint: 'naive', weights: `int${M}`, activations: `uint${N}` }),
      ),
    ),
  ).filter((recipe) => widths.includes(dataTypeBits(planRecipe(project.parts.model, recipe)) ?? 0));
  const previews = (await project.preview(recipes)).map(({ recipe, totals }, at) => ({ ...recipe, totals, at }));
  const runs: Run[] = [];
  for (const { at, totals } of inMeasuringOrder(previews, effort, ({ totals }) => totals.relativeError)) {
    const { metric } = (await project.measure(recipes[at])).report;
    if (Number.isFinite(metric.quantized))
      runs.push({ ...recipes[at], width: totals.dataTypeBits as number, metric: metric.quantized });
  }
  return runs;
}

async function frontiersOf({ id: title, heading, project, job }: Demo): Promise<{ panel: Panel; text: string }> {
  const baseline = await project.baseline();
  const info = METRIC_INFO[baseline.name];
  const float = (baseline.float as number) * info.factor;
  const runs = [...(await constrainedRuns(project, job)), ...(await naiveRuns(project))];
  runs.sort((a, b) => (info.higherIsBetter ? b.metric - a.metric : a.metric - b.metric));
  // A run that is safe in a narrower accumulator is safe in this one.
  const best = (series: string, P: number): Run | undefined =>
    runs.find((run) => run.width <= P && (run.method === 'fit' ? 'fit' : run.constraint) === series);
  const cell = (run: Run | undefined): string => {
    if (!run) return '–';
    const [M, N] = [run.weights, run.activations].map((format) => format.replace(/\D/g, ''));
    const solver = run.method === 'fit' ? '' : `, ${METHOD_INFO[run.method].label.replace('GPTQ (OPTQ)', 'GPTQ')}`;
    return `${info.format(run.metric * info.factor)} (W${M}A${N}${solver})`;
  };
  const table = markdownTable(
    ['P', ...SERIES.map(({ label }) => label)],
    widths.map((P) => [P, ...SERIES.map(({ id }) => cell(best(id, P)))]),
  );
  const lines = SERIES.map((series) => ({
    ...series,
    points: widths.flatMap((P): [number, number][] => {
      const run = best(series.id, P);
      return run ? [[P, run.metric * info.factor]] : [];
    }),
  }));
  return { panel: { title, info, float, widths, lines }, text: `${heading}\n\n${table}` };
}

const results = await mapDemos(frontiersOf);
const section = [
  '![Quality against accumulator width for each method and demo](frontiers.svg)',
  `Grid: M ${options.weightBits}, N ${options.activationBits}. Candidates for each solver and P: ${options.candidates}. ` +
    'W4A8 means M = 4 and N = 8. Hollow marks lie off the axis.',
  ...results.map(({ text }) => text),
];
await writeSection(join(options.docs, 'results.md'), 'frontiers', section.join('\n\n'));
writeFileSync(join(options.docs, 'frontiers.svg'), drawFrontiers(results.map(({ panel }) => panel)));
