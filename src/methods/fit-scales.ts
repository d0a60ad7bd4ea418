import { download } from '../compute/scope';
import { tileSums } from './bounds/tiles';
import { budgetOf, tileSize, type Budget } from './budget';
import { derived } from './cache';
import { layerRanks, type Candidate } from './error-feedback';
import { gridFor, groupSizeOf, scalesFor, usableScale, withLeastScales } from './scales';
import type { System } from './systems';
import type { Setting } from './types';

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

/** Whether a scale can take any value, and so can be refitted to the codes. */
export function hasFreeScale(setting: Setting): boolean {
  return gridFor(setting)?.format.scale.kind === 'max' && setting.sharedScale === null && !setting.powerOfTwo;
}

/** Whether powers of two are searched: those that were asked for, or coarser ones than a block format's, under a budget. */
export function searchesPowers(setting: Setting): boolean {
  const kind = gridFor(setting)?.format.scale.kind;
  return kind === 'floor' || kind === 'ceil'
    ? budgetOf(setting) !== null
    : !!setting.powerOfTwo && !!kind && setting.sharedScale === null;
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
  const [grid, budget] = [gridFor(setting), budgetOf(setting)];
  const own = scalesFor(weights, K, { ...setting, searchClipping: false, powerOfTwo: false });
  const sums = budget ? derived(weights, ['sums', tile], () => tileSums({ values: weights, C, tile })) : [];
  const groupOf = (slot: number): number => Math.floor((Math.floor(slot / C) * tile) / groupSize) * C + (slot % C);
  const needed = new Float32Array(own.length);
  sums.forEach((each, slot) => {
    const least = budget ? budget.bound.leastScale(each, tile, budget.register) / (budget.room?.[slot % C] ?? 1) : 0;
    needed[groupOf(slot)] = Math.max(needed[groupOf(slot)], least);
  });
  const rule = grid?.format.scale;
  const scaleAt = (at: number, factor: number): number => {
    if (hasFreeScale(setting)) return usableScale(Math.max(own[at], needed[at]) * factor);
    if (!rule || !searchesPowers(setting)) return own[at];
    if (!('highest' in rule))
      return usableScale(2 ** Math.round(Math.log2(Math.max(own[at], needed[at]) * factor) + 0.25));
    return Math.max(own[at], 2 ** Math.min(rule.highest, Math.round(Math.log2(needed[at] * factor) + 0.25)));
  };
  // How far each tile's sum can rise and fall at a scale of 1. A ball's budget is not spent by sizes, and has no demand.
  const reach = budget?.bound.bySquares ? null : sums.map((each) => (budget as Budget).bound.worstCase(each));
  const shrink = new Float32Array(Math.ceil(K / tile) * C);

  return (factors) => {
    const scales = withLeastScales(
      own.map((_, at) => scaleAt(at, factors[at % C])),
      setting,
    );
    const demand = reach ? new Float32Array(2 * shrink.length) : undefined;
    reach?.forEach(({ min, max }, slot) => {
      const [up, scale] = [2 * slot - (slot % C), scales[groupOf(slot)]];
      (demand as Float32Array)[up] = max / scale;
      (demand as Float32Array)[up + C] = -min / scale;
    });
    return { limit: grid?.top ?? 0, scales, shrink, budget, demand };
  };
}
