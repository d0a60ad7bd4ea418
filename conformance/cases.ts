import type { Project } from '../src/engine/project';
import type { Report } from '../src/engine/results';
import { parseRecipe } from '../src/recipe/parse';
import type { Recipe } from '../src/recipe/recipe';
import type { Harness, Verdict } from './harness';
import { mean, needsMoreSeeds, standardError } from './seeds';

export const CASES = ['stories260k', 'tinystories-656k', 'resnet20'];
const FLOAT = [4.97, 32.7, 79.8];

/** Each seed after the first draws its own calibration rows: all but 32 of the 4,096 tokens, or the usual number of patches. */
const SAMPLED_ROWS = [4064, 4064, 32768];

/** Perplexity or top-1 % for each case, in the order of `CASES`; null where there is no reference. */
type Row = [Partial<Recipe>, ...(number | null)[]];

const ROWS: Row[] = [
  [{ method: 'rtn' }, 5.99, 36.5, 78.4],
  [{ method: 'gpfq' }, 5.68, 35.8, 79.0],
  [{ method: 'optq' }, 5.51, 35.6, 78.2],
  [{ method: 'rtn', weights: 'int3' }, 19.1, 63.8, null],
  [{ method: 'gpfq', weights: 'int3', clipping: 'max' }, 14.7, 51.8, null],
  [{ method: 'optq', weights: 'int3', clipping: 'max' }, 14.1, 56.0, null],
  [{ method: 'gpfq', accumulator: 17 }, null, null, 47.8],
  [{ method: 'optq', accumulator: 17 }, null, null, 52.8],
  [{ method: 'gpfq', accumulator: 16 }, 6.66, 144, 17.0],
  [{ method: 'optq', accumulator: 16 }, 6.33, 162, 12.2],
  [{ method: 'optq', accumulator: 16, constraint: 'ep-init' }, 336, 6489, null],
  [{ method: 'gpfq', accumulator: 15 }, 42, 1599, null],
  [{ method: 'optq', accumulator: 15 }, 52, 3397, null],
  [{ method: 'gpfq', accumulator: 14, tile: 32 }, 17.7, 66, null],
  [{ method: 'optq', accumulator: 14, tile: 32 }, 18.5, 67, null],
  [{ method: 'ed' }, 5.56, 35.4, null],
  [{ method: 'optq-refit' }, 5.64, 35.3, null],
  [{ method: 'fit' }, 5.49, 35.0, null],
  [{ method: 'fit', weights: 'int3' }, 9.0, 41.8, null],
  [{ method: 'fit', accumulator: 17 }, null, null, 79.4],
  [{ method: 'fit', accumulator: 16 }, 5.52, 39.8, 79.0],
  [{ method: 'fit', accumulator: 15 }, 7.32, 67, null],
  [{ method: 'fit', accumulator: 14, tile: 32 }, 6.3, 37.1, null],
  // The frontier, each P with the N that is best for it.
  [{ method: 'fit', weights: 'int8', activations: 'uint5', accumulator: 13 }, null, 47.3, null],
  [{ method: 'fit', weights: 'int8', activations: 'uint5', accumulator: 14 }, null, 39.7, null],
  [{ method: 'fit', weights: 'int8', activations: 'uint6', accumulator: 15 }, null, 37.1, null],
  [{ method: 'fit', weights: 'int8', activations: 'uint6', accumulator: 16 }, null, 35.6, null],
  [{ method: 'fit', weights: 'int8', activations: 'uint7', accumulator: 17 }, null, 34.0, null],
  [{ method: 'fit', weights: 'int8', activations: 'uint7', accumulator: 18 }, null, 33.6, null],
];

/** The worst result that passes. Beyond twice the float perplexity only the order of magnitude is stable. */
function limitFor({ method }: Recipe, top1: boolean, reference: number, float: number): number {
  const [points, calm, chaotic] = method === 'fit' ? [1, 1.02, 1.1] : [2, 1.05, 10];
  return top1 ? reference - points : reference * (reference > 2 * float ? chaotic : calm);
}

/** What makes a run differ from seed to seed. `index` is the case's place in `CASES`. */
export function seeded(seed: number, index: number): Partial<Recipe> {
  return seed === 0 ? {} : { seed, calibrationRows: SAMPLED_ROWS[index] };
}

async function compare(project: Project, changes: Partial<Recipe>, reference: number, index: number): Promise<Verdict> {
  const measure = async (seed: number): Promise<Report> => {
    return (await project.measure(parseRecipe({ ...changes, ...seeded(seed, index) }))).report;
  };
  const reports = [await measure(0)];
  const top1 = reports[0].metric.name === 'top1';
  const limit = limitFor(reports[0].recipe, top1, reference, FLOAT[index]);
  const valueOf = ({ metric }: Report): number =>
    top1 ? Number((100 * metric.quantized).toFixed(6)) : metric.quantized;
  const within = (value: number, bound: number): boolean => (top1 ? value >= bound : value <= bound);

  // One run settles a figure that leaves half its tolerance unused, but never a top-1 that has collapsed.
  const collapsed = top1 && reference < 0.9 * FLOAT[index];
  const settled = !collapsed && within(valueOf(reports[0]), (reference + limit) / 2);
  while (!settled && needsMoreSeeds(reports.map(valueOf), limit)) reports.push(await measure(reports.length));

  const perturbed = new Set(reports.map(({ totals }) => totals.relativeError)).size === reports.length;
  const proven = reports.every(
    ({ audit, totals, recipe }) =>
      audit.requiredBits === totals.accumulatorBits && (recipe.accumulator === null || audit.safe),
  );
  const values = reports.map(valueOf);
  const spread = settled ? '' : ` ± ${standardError(values).toPrecision(2)} over ${values.length} seeds`;
  return {
    ok: proven && perturbed && within(mean(values), limit),
    detail:
      `${mean(values).toPrecision(4)}${spread} against ${reference} (limit ${limit.toPrecision(4)}), needs ${reports[0].audit.requiredBits} bits` +
      (perturbed ? '' : '; two seeds gave the same run'),
  };
}

function label(changes: Partial<Recipe>): string {
  return Object.entries(changes)
    .map(([key, value]) => `${key}=${JSON.stringify(value).replaceAll('"', '')}`)
    .join(' ');
}

/** Whole models against the reference table: every entry on the CPU, and the smallest model on WebGPU too. */
export async function checkCases(harness: Harness): Promise<void> {
  const runs = [...CASES.keys()].map((index) => ({ index, backend: harness.cpu }));
  for (const { index, backend } of [...runs, { index: 0, backend: harness.webgpu }]) {
    await harness.withCase(CASES[index], backend, async (project) => {
      const name = `case ${CASES[index]} on ${backend.kind}`;
      await harness.check(`${name} float`, async () => {
        const { name: metric, float } = await project.baseline();
        const value = (float ?? NaN) * (metric === 'top1' ? 100 : 1);
        return {
          ok: Math.abs(value / FLOAT[index] - 1) < 0.001,
          detail: `${value.toPrecision(4)} against ${FLOAT[index]}`,
        };
      });
      for (const [changes, ...references] of ROWS) {
        const reference = references[index];
        if (reference === null || (backend.kind === 'webgpu' && (changes.accumulator !== 16 || changes.constraint)))
          continue;
        await harness.check(`${name} ${label(changes)}`, () => compare(project, changes, reference, index));
      }
    });
  }
}
