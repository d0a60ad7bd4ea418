import type { Range } from '../../numerics/accumulator';
import type { Launch } from '../backend';
import { columnRange, rowRange, transposed, type Matrix } from '../matrix';
import { withScope, type Scope } from '../scope';
import { gemm } from './gemm';
import { stepsOf, visitsOf, type Visit } from './visits';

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
  /** A code then takes its square from how far a sum may rise. */
  bySquares?: boolean;
  /** [K, N]: 0 where a code must stay zero. */
  keep?: Matrix;
  /** A scale must not change inside a tile. */
  tile: number;
  groupSize: number;
  rounds: number;
  /** The most trades of each sign in one tile and round. */
  trades: number;
}

/** What the CPU's kernel and the shader both take first. */
function layoutOf(
  codes: Matrix,
  { H, input, bySquares = false, keep, tile, groupSize }: CoordinateDescent,
): Launch['ints'] {
  return {
    m: codes.rows,
    n: codes.cols,
    stride: codes.rowStride,
    hRow: H.rowStride,
    tile,
    groupSize,
    high: input?.max ?? 0,
    low: -(input?.min ?? 0),
    bySquares,
    masked: keep !== undefined,
  };
}

/** The same moves in the same order as the CPU's kernel, in launches of bounded length. */
function descendInWindows(scope: Scope, codes: Matrix, scales: Matrix, search: CoordinateDescent): void {
  const { H, u, b, bounds, gradient, keep, tile, groupSize, rounds, trades, damping } = search;
  const { backend, rows: K, cols: n } = codes;
  const [changes, along] = [scope.zeros(K, n), scope.zeros(1, n)];
  const refit = (): void =>
    backend.launch({
      kernel: 'refit_scales',
      buffers: [b, codes, gradient, scales].map(({ storage }) => storage),
      ints: { m: K, n, stride: codes.rowStride, groupSize },
      extent: [n, 1],
      steps: 4 * K,
    });
  const passOn = ({ first, last }: Visit): void => {
    const moved = rowRange(changes, first, last);
    gemm(columnRange(u, first, last), moved, along);
    for (const [from, to] of [
      [0, first],
      [last, K],
    ]) {
      if (from === to) continue;
      const target = rowRange(gradient, from, to);
      gemm(columnRange(rowRange(H, from, to), first, last), moved, target, { beta: 1 });
      gemm(transposed(columnRange(u, from, to)), along, target, { alpha: -1, beta: 1 });
    }
  };

  const visits = visitsOf(K, tile, trades, backend.maxSteps);
  refit();
  for (let round = 0; round < rounds; round++) {
    for (const visit of visits) {
      const { first, last, singles } = visit;
      backend.launch({
        kernel: 'coordinate_descent',
        buffers: [H, changes, bounds, gradient, codes, scales, keep ?? b, u].map(({ storage }) => storage),
        ints: { ...layoutOf(codes, search), first, last, singles, trades: visit.trades },
        floats: { damping },
        extent: [n, 1],
        steps: stepsOf(visit, tile),
      });
      if (last - first < K) passOn(visit);
    }
    refit();
  }
}

/** Improves `codes` [K, N] and `scales` in place by coordinate descent. Rows are in the layer's own order. */
export function coordinateDescent(codes: Matrix, scales: Matrix, search: CoordinateDescent): void {
  const { H, u, b, bounds, gradient, keep, rounds, trades, damping } = search;
  const { backend } = codes;
  if (backend.kind !== 'cpu') return withScope(backend, (scope) => descendInWindows(scope, codes, scales, search));
  backend.launch({
    kernel: 'coordinate_descent',
    buffers: [H, b, bounds, gradient, codes, scales, keep ?? b, u].map(({ storage }) => storage),
    ints: { ...layoutOf(codes, search), rounds, trades },
    floats: { damping },
    extent: [codes.cols, 1],
    steps: Infinity,
    work: codes.rows * codes.cols * rounds * (codes.rows / 8 + 8 * trades),
  });
}
