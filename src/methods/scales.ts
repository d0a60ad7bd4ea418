import type { Setting } from './types';

/** The largest magnitude in each group of `groupSize` rows of each column: [⌈K / groupSize⌉, C]. */
export function groupMaxima(values: Float32Array, K: number, groupSize: number): Float32Array {
  const C = values.length / K;
  const maxima = new Float32Array(Math.ceil(K / groupSize) * C);
  for (let i = 0; i < K; i++) {
    const row = Math.floor(i / groupSize) * C;
    for (let c = 0; c < C; c++) maxima[row + c] = Math.max(maxima[row + c], Math.abs(values[i * C + c]));
  }
  return maxima;
}

export function groupSizeOf({ groupSize }: Setting, K: number): number {
  return Math.min(groupSize ?? K, K);
}

/** The largest symmetric code of M bits. */
export function codeLimit(bits: number): number {
  return 2 ** (bits - 1) - 1;
}

/** A scale that can be divided by, even for a channel of zeros. */
export function usableScale(scale: number): number {
  return scale > 1e-30 ? scale : 1e-30;
}
