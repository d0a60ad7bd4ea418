import type { Tensor, Tensors } from '../src/base/tensor';
import type { Backend } from '../src/compute/backend';
import { withScope } from '../src/compute/scope';
import { readNpz } from '../src/data/npz';
import { solve } from '../src/methods/solve';
import { StatisticsGatherer } from '../src/methods/statistics';
import type { Solution } from '../src/methods/types';
import { parseRecipe } from '../src/recipe/parse';
import { settingOf } from '../src/recipe/plan';
import type { Recipe } from '../src/recipe/recipe';
import type { Harness } from './harness';

const TILED = { accumulator: 14, tile: 32, order: 'diagonal' } as const;

/** The key of the expected codes, the settings that give them, and their relative output error. */
const VECTORS: [string, Partial<Recipe>, number][] = [
  ['rtn', { method: 'rtn' }, 0.13159],
  ['optq', { method: 'optq' }, 0.12199],
  ['optq_actorder', { method: 'optq', order: 'diagonal' }, 0.12043],
  ['gpfq', { method: 'gpfq' }, 0.08469],
  ['ed', { method: 'ed' }, 0.0747],
  ['gpfq_axe_p16', { method: 'gpfq', accumulator: 16 }, 0.13179],
  ['optq_axe_p16', { method: 'optq', accumulator: 16 }, 0.1771],
  ['gpfq_axe_p14_t32_actorder', { method: 'gpfq', ...TILED }, 0.10563],
  ['optq_axe_p14_t32_actorder', { method: 'optq', ...TILED }, 0.14609],
];

const FITS: [Partial<Recipe>, number][] = [
  [{ accumulator: 16 }, 0.0485],
  [TILED, 0.0476],
];

function floats({ data }: Tensor): Float32Array {
  return Float32Array.from(data as ArrayLike<number | bigint>, Number);
}

function solveVector(backend: Backend, { X, Xq, W }: Tensors, changes: Partial<Recipe>): Promise<Solution> {
  const setting = settingOf(parseRecipe({ order: 'natural', biasCorrection: false, damping: 0.01, ...changes }));
  return withScope(backend, async (scope) => {
    const gatherer = new StatisticsGatherer(scope, W.dims[0], [floats(W)], true);
    gatherer.add(floats(X), floats(Xq));
    const [problem] = await gatherer.finish().finally(() => gatherer.dispose());
    const [solution] = await solve(problem, [setting], true);
    return solution;
  });
}

/** Single-layer codes: 99% of them equal, and the error within 1%. */
export async function checkLayerVectors(harness: Harness): Promise<void> {
  const arrays = await readNpz(await harness.file('vectors', 'layer.npz'));
  for (const backend of [harness.cpu, harness.webgpu]) {
    for (const [key, changes, expectedError] of VECTORS) {
      await harness.check(`layer ${key} on ${backend.kind}`, async () => {
        const { codes, error, energy } = await solveVector(backend, arrays, changes);
        const expected = floats(arrays[key]);
        const equal = expected.filter((code, at) => code === codes?.[at]).length / expected.length;
        return {
          ok: equal >= 0.99 && Math.abs(error / energy / expectedError - 1) <= 0.01,
          detail: `${(100 * equal).toFixed(2)}% of codes, error ${(error / energy).toFixed(5)} against ${expectedError}`,
        };
      });
    }
    for (const [changes, reference] of FITS) {
      await harness.check(`layer fit at P = ${changes.accumulator} on ${backend.kind}`, async () => {
        const { error, energy } = await solveVector(backend, arrays, { method: 'fit', order: 'diagonal', ...changes });
        return {
          ok: error / energy <= 1.02 * reference,
          detail: `${(error / energy).toFixed(5)} against ${reference}`,
        };
      });
    }
  }
}
