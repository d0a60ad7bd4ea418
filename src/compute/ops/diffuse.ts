import type { Grid } from '../../numerics/grid';
import type { Matrix } from '../matrix';
import type { Scope } from '../scope';
import { inBlocks, inLaunches } from './blocks';
import { arranged } from './elementwise';
import { gridTable, ROUNDING_STEPS } from './grid';
import { passOn } from './recurrence';

export interface Diffusion {
  H: Matrix;
  W: Matrix;
  /** [K, C]: 1 for a weight that may stay, 0 for a pruned one. */
  keep: Matrix;
  grid: Grid;
  block: number;
}

/**
 * Error Diffusion on blocks whose scales follow their values. `inflow` holds each block's share of (G − H)·W on entry
 * and the codes on return. Returns the scales.
 */
export function diffuse(scope: Scope, inflow: Matrix, { H, W, keep, grid, block }: Diffusion): Matrix {
  const { backend, rows: K, cols: n } = W;
  const errors = scope.zeros(K, n);
  const scales = scope.zeros(Math.ceil(K / block), n);
  const written = [inflow, arranged(scope, W), errors, scales].map(({ storage }) => storage);
  const buffers = [H.storage, W.storage, keep.storage, gridTable(scope, grid), ...written];
  // Any turn may cast the whole block again.
  const turnSteps = ROUNDING_STEPS * block;
  const solveBlock = (first: number, last: number): void =>
    inLaunches(backend, first - 1, last + 1, turnSteps, (firstTurn, endTurn) =>
      backend.launch({
        kernel: 'diffuse',
        buffers,
        ints: { first, last, scaleRow: first / block, n, stride: W.rowStride, hRow: H.rowStride, firstTurn, endTurn },
        extent: [n, 1],
        steps: (endTurn - firstTurn) * turnSteps,
      }),
    );
  inBlocks(0, K, solveBlock, passOn(H, errors, inflow), block);
  return scales;
}
