import type { Range } from '../../numerics/accumulator';
import type { Bound, TileSums } from './types';

/** [tiles, C], of weights or codes [K, C]. */
export function tileSums({
  values,
  C,
  tile,
}: {
  values: Float32Array | Int8Array;
  C: number;
  tile: number;
}): TileSums[] {
  const K = values.length / C;
  const result: TileSums[] = [];
  for (let start = 0; start < K; start += tile) {
    const [sums, sizes, squares] = [0, 1, 2].map(() => new Float64Array(C));
    for (let at = start * C, end = Math.min(K, start + tile) * C; at < end;) {
      for (let c = 0; c < C; c++, at++) {
        sums[c] += values[at];
        sizes[c] += Math.abs(values[at]);
        squares[c] += values[at] * values[at];
      }
    }
    sums.forEach((sum, c) =>
      result.push({ positive: (sizes[c] + sum) / 2, negative: (sizes[c] - sum) / 2, squares: squares[c] }),
    );
  }
  return result;
}

/** The extremes of any of the tiles. */
export function worstOfTiles(bound: Bound, tiles: TileSums[]): Range {
  return tiles.map(bound.worstCase).reduce((a, b) => ({ min: Math.min(a.min, b.min), max: Math.max(a.max, b.max) }));
}
