import { raisePeaks } from '../compute/host/scans';
import { codeOf, gridOf, scaleFor, TINY_SCALE, type Grid } from '../numerics/grid';
import { derived } from './cache';
import type { Setting } from './types';

/** Searched clipping tries these shares of the largest weight. */
const CLIPS = Array.from({ length: 21 }, (_, i) => 1 - 0.035 * i);

/** Null for float weights. */
export function gridFor({ format, ties }: Setting): Grid | null {
  return format === 'float' ? null : gridOf(format, ties);
}

export function groupSizeOf({ groupSize }: Setting, K: number): number {
  return Math.min(groupSize ?? K, K);
}

/** For each of K rows, its group. */
export function groupsOf(K: number, groupSize: number): Int32Array {
  return new Int32Array(K).map((_, i) => Math.floor(i / groupSize));
}

/** A scale that can be divided by, even for a channel of zeros. */
export function usableScale(scale: number): number {
  return scale > TINY_SCALE ? scale : TINY_SCALE;
}

/** The largest magnitude in each group of `groupSize` rows of each column: [⌈K / groupSize⌉, C]. */
export function groupMaxima(values: Float32Array, K: number, groupSize: number): Float32Array {
  return derived(values, ['maxima', K, groupSize], () => {
    const C = values.length / K;
    const maxima = new Float32Array(Math.ceil(K / groupSize) * C);
    for (let group = 0; group * groupSize < K; group++) {
      const rows = values.subarray(group * groupSize * C, (group + 1) * groupSize * C);
      raisePeaks(maxima.subarray(group * C, (group + 1) * C), rows, { length: C, inner: C > 1 ? 1 : rows.length });
    }
    return maxima;
  });
}

/** The mean over each group of `term`, which is given a value and the place of its group. */
function groupMeans(
  values: Float32Array,
  K: number,
  groupSize: number,
  term: (value: number, group: number) => number,
): Float64Array {
  const C = values.length / K;
  const means = new Float64Array(Math.ceil(K / groupSize) * C);
  for (let i = 0; i < K; i++) {
    const group = Math.floor(i / groupSize);
    const count = Math.min(groupSize, K - group * groupSize);
    for (let c = 0; c < C; c++) means[group * C + c] += term(values[i * C + c], group * C + c) / count;
  }
  return means;
}

/** The scale of each group by the format's own rule; or the best of some clippings, or of the powers of two around it. */
export function groupScales(
  values: Float32Array,
  K: number,
  groupSize: number,
  grid: Grid,
  search: boolean | 'powers',
): Float32Array {
  return derived(values, ['scales', K, groupSize, grid.format.label, search], () => {
    if (grid.format.scale.kind === 'rms') {
      const power = groupMeans(values, K, groupSize, (value) => value * value);
      return Float32Array.from(power, (mean) => scaleFor(grid, Math.sqrt(mean)));
    }
    const full = groupMaxima(values, K, groupSize).map((size) => scaleFor(grid, size));
    const best = full.slice();
    const least = new Float64Array(full.length).fill(Infinity);
    for (const share of search === 'powers' ? [1, 0.5, 0.25] : search ? CLIPS : []) {
      const scales = full.map((scale) =>
        usableScale(share * (search === 'powers' ? 2 ** Math.ceil(Math.log2(scale)) : scale)),
      );
      const miss = (value: number, at: number): number =>
        (value - grid.levels[codeOf(grid, value / scales[at]) + grid.offset] * scales[at]) ** 2;
      groupMeans(values, K, groupSize, miss).forEach((error, at) => {
        if (error < least[at]) [least[at], best[at]] = [error, scales[at]];
      });
    }
    return best;
  });
}

/** One scale for all of a layer's weights [K, C]: as for one group, or by the GPFQ paper's rule with this `stepFactor`. */
export function layerScale(
  weights: Float32Array,
  K: number,
  grid: Grid,
  search: boolean | 'powers',
  stepFactor: number | null,
): number {
  if (stepFactor === null) return groupScales(weights, weights.length, weights.length, grid, search)[0];
  // The largest level goes to c times the mean of the channels' largest weights: δ = 2c·mean/(2^M − 1) for midrise.
  const maxima = groupMaxima(weights, K, K);
  const scale = scaleFor(grid, (stepFactor * maxima.reduce((sum, size) => sum + size, 0)) / maxima.length);
  return search === 'powers' ? 2 ** Math.round(Math.log2(scale)) : scale;
}

/** Scales [groups, C], with those of the first group raised to what the setting's reserve asks for. */
export function withLeastScales(scales: Float32Array, setting: Setting): Float32Array {
  const least = setting.reserve?.leastScales;
  if (!least) return scales;
  const isPower = setting.powerOfTwo || gridFor(setting)?.format.scale.kind !== 'max';
  return scales.map((scale, at) =>
    least[at] > scale ? (isPower ? 2 ** Math.ceil(Math.log2(least[at])) : least[at]) : scale,
  );
}

/** The scales that a setting gives these weights before any code is chosen. */
export function scalesFor(weights: Float32Array, K: number, setting: Setting): Float32Array {
  const grid = gridFor(setting);
  if (!grid || setting.sharedScale !== null) return new Float32Array(weights.length / K).fill(setting.sharedScale ?? 1);
  return withLeastScales(
    groupScales(weights, K, groupSizeOf(setting, K), grid, setting.powerOfTwo ? 'powers' : setting.searchClipping),
    setting,
  );
}
