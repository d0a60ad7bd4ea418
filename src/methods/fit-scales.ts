import { download } from '../compute/scope';
import { budgetOf, tileSize } from './budget';
import { derived } from './cache';
import { layerRanks, type Candidate } from './error-feedback';
import { gridFor, groupSizeOf, scalesFor, usableScale, withLeastScales } from './scales';
import type { System } from './systems';
import type { Setting } from './types';

/** The sum of the positive weights (row 2t) and of the magnitudes of the negative ones (row 2t + 1) in each tile. */
function signedSums(weights: Float32Array, K: number, tile: number): Float32Array {
  const C = weights.length / K;
  const sums = new Float32Array(2 * Math.ceil(K / tile) * C);
  for (let i = 0; i < K; i++) {
    const row = 2 * Math.floor(i / tile) * C;
    for (let c = 0; c < C; c++) {
      const size = Math.abs(weights[i * C + c]);
      sums[row + c] += (size + weights[i * C + c]) / 2;
      sums[row + C + c] += (size - weights[i * C + c]) / 2;
    }
  }
  return sums;
}

/** R on the host, in the layer's own order. */
export function referenceWeights(system: System, order: Int32Array): Promise<Float32Array> {
  return derived(system, ['host'], async () => {
    const visited = await download(system.R);
    const C = system.R.cols;
    const weights = new Float32Array(visited.length);
    layerRanks(order).forEach((place, i) => weights.set(visited.subarray(place * C, (place + 1) * C), i * C));
    return weights;
  });
}

/** Only a scale that is a float can be searched for; a power of two stays as its format sets it. */
export function hasFreeScale(setting: Setting): boolean {
  return gridFor(setting)?.format.scale.kind === 'max' && setting.sharedScale === null;
}

/**
 * Makes candidates from a multiplier for each channel. A multiplier of 1 gives the finest scale at which the weights,
 * before rounding, fit both the alphabet and the budget of every tile.
 */
export function candidateMaker(
  weights: Float32Array,
  K: number,
  setting: Setting,
): (factors: Float32Array) => Candidate {
  const C = weights.length / K;
  const [tile, groupSize] = [tileSize(setting, K), groupSizeOf(setting, K)];
  const tiles = Math.ceil(K / tile);
  const limit = gridFor(setting)?.top ?? 0;
  const budget = budgetOf(setting);
  const base = scalesFor(weights, K, { ...setting, searchClipping: false }).slice();
  const free = hasFreeScale(setting);
  const groupRow = (row: number): number => Math.floor((Math.floor(row / 2) * tile) / groupSize) * C;

  // How far each tile's sum can rise and fall at a scale of 1.
  const reach = new Float32Array(2 * tiles * C);
  if (budget) {
    const sums = derived(weights, ['sums', tile], () => signedSums(weights, K, tile));
    const { input, register } = budget;
    for (let row = 0; row < 2 * tiles; row++) {
      const slack = Math.max(input.max, row % 2 ? -register.min : register.max);
      for (let c = 0, group = groupRow(row); c < C; c++) {
        reach[row * C + c] = input.max * sums[row * C + c] - input.min * sums[(row ^ 1) * C + c];
        if (free) base[group + c] = Math.max(base[group + c], reach[row * C + c] / (slack * (budget.room?.[c] ?? 1)));
      }
    }
  }

  const shrink = new Float32Array(tiles * C);
  return (factors) => {
    const scales = withLeastScales(
      base.map((scale, at) => usableScale(scale * factors[at % C])),
      setting,
    );
    const demand = new Float32Array(reach.length);
    for (let row = 0; row < 2 * tiles; row++) {
      for (let c = 0, group = groupRow(row); c < C; c++) demand[row * C + c] = reach[row * C + c] / scales[group + c];
    }
    return { limit, scales, shrink, budget, demand };
  };
}
