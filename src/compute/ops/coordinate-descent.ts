import type { Range } from '../../numerics/accumulator';
import type { Matrix } from '../matrix';

export interface CoordinateDescent {
  /** The loss is ŵᵀ(H − u·uᵀ + damping·I)ŵ − 2ŵᵀb. */
  H: Matrix;
  u: Matrix;
  damping: number;
  b: Matrix;
  /** Half the loss's gradient at the codes; it is destroyed. */
  gradient: Matrix;
  /** Integers, [3, N]: the largest code, and how far an empty tile's sum may rise and fall. */
  bounds: Matrix;
  /** The activation codes; null when there is no budget. */
  input: Range | null;
  /** [K, N]: 0 where a code must stay zero. */
  keep?: Matrix;
  /** A scale must not change inside a tile. */
  tile: number;
  groupSize: number;
  rounds: number;
  /** The most trades of each sign in one tile and round. */
  trades: number;
}

/** Improves `codes` [K, N] and `scales` in place by coordinate descent. Rows are in the layer's own order. */
export function coordinateDescent(codes: Matrix, scales: Matrix, search: CoordinateDescent): void {
  const { H, u, b, bounds, gradient, input, keep, tile, groupSize, rounds, trades, damping } = search;
  codes.backend.launch({
    kernel: 'coordinate_descent',
    buffers: [H, b, bounds, gradient, codes, scales, keep ?? b, u].map(({ storage }) => storage),
    ints: {
      m: codes.rows,
      n: codes.cols,
      stride: codes.rowStride,
      hRow: H.rowStride,
      tile,
      groupSize,
      high: input?.max ?? 0,
      low: -(input?.min ?? 0),
      rounds,
      trades,
      masked: keep !== undefined,
    },
    floats: { damping },
    extent: [codes.cols, 1],
    work: codes.rows * codes.cols * rounds * (codes.rows / 8 + 8 * trades),
  });
}
