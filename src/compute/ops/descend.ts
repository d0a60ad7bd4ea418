import { joinColumns } from '../../base/columns';
import { rowRange, type Matrix } from '../matrix';
import type { Scope } from '../scope';
import { arrange } from './elementwise';
import { gemm } from './gemm';

const STEPS = 80;
/** Adam's first rates: in codes, and as a share of the scale. They fall to nothing. */
const RATES = { weights: 0.08, scale: 0.02 };
/** Stands for infinity, which a shader need not know. */
const HUGE = 3e38;

export interface Descent {
  /** With d = Ŵ − W, the loss of a column is dᵀ·H·d − 2·dᵀ·cross. `W` and `cross` are [K, N]. */
  H: Matrix;
  W: Matrix;
  cross: Matrix;
  /** [K, N], in units of the scales. */
  start: Float32Array;
  /** [N] each: the first scale, the largest code, and the ℓ1 norm that a tile may have. */
  scales: Float32Array;
  tops: Float32Array;
  radii: Float32Array;
  tile: number;
  /** Whether each tile sums to zero. */
  centre: boolean;
  steps?: number;
}

/** Descends with codes that are rounded towards zero, and returns each column's best codes and scale on the way. */
export function descend(scope: Scope, descent: Descent): { codes: Matrix; scales: Matrix } {
  const { H, W, cross, scales, tile, centre, steps = STEPS } = descent;
  const { rows: K, cols: n } = W;
  const zeros = new Float32Array(n);
  const radii = descent.radii.map((radius) => Math.min(radius, HUGE));
  const table = scope.upload(
    joinColumns([descent.tops, radii, scales, zeros, zeros, zeros.map(() => HUGE), scales], 1),
    7,
  );
  const state = scope.zeros(3 * K, n);
  arrange(scope.upload(descent.start, K), rowRange(state, 0, K));
  const [gradient, difference, codes] = [0, 1, 2].map(() => scope.zeros(K, n));
  for (let step = 0; step <= steps; step++) {
    if (step > 0) {
      arrange(cross, gradient, { alpha: -1 });
      gemm(H, difference, gradient, { beta: 1 });
    }
    const pace = 1 - step / steps;
    scope.backend.launch({
      kernel: 'descend',
      buffers: [gradient, W, cross, state, difference, codes, table].map(({ storage }) => storage),
      ints: { m: K, n, stride: W.rowStride, tile, first: step === 0, centre },
      floats: { rate: RATES.weights * pace, scaleRate: RATES.scale * pace },
      extent: [n, 1],
      steps: 16 * K,
      work: 64 * K * n,
    });
  }
  return { codes, scales: rowRange(table, 6, 7) };
}
