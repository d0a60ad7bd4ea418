// The training methods' roundings. Each has the value of the studio's own cast, and its paper's gradient.
import { lax, numpy as np } from '@jax-js/jax';
import type { Range } from '../numerics/accumulator';
import type { Grid } from '../numerics/grid';
import { hadamardMatrix } from '../numerics/hadamard';
import { BBQ_GAIN } from '../numerics/levels';
import { straightThrough, withGradientOf, type Arr } from './arrays';

/** Integer codes. The gradient passes the rounding, and stops where the range clips. */
export function integerCodes(x: Arr, { min, max }: Range, round: (x: Arr) => Arr = np.round): Arr {
  return straightThrough(np.clip(x, min, max), round);
}

/** The orthonormal Hadamard transform of each `size` channels. `inner` values lie between one channel and the next. */
export function rotate(x: Arr, size: number, inner: number): Arr {
  if (size === 1) return x;
  const { shape } = x;
  const matrix = np.array(hadamardMatrix(size), { shape: [size, size] });
  if (inner === 1) return np.matmul(x.reshape([-1, size]), matrix).reshape(shape);
  const rows = x.reshape([-1, size, inner]).transpose([0, 2, 1]).reshape([-1, size]);
  return np.matmul(rows, matrix).reshape([-1, inner, size]).transpose([0, 2, 1]).reshape(shape);
}

/** Of each column, or of everything. It is kept from zero, which a layer of dead units would give. */
export function rootMeanSquare(x: Arr, axis?: number): Arr {
  return np.sqrt(np.square(x).mean(axis).add(1e-20));
}

/** The index of the level that each value goes to, on a grid of a few levels. */
export function levelIndex(x: Arr, { thresholds }: Grid): Arr {
  const plain = lax.stopGradient(x);
  return [...thresholds.subarray(1)]
    .map((threshold) => np.greaterEqual(plain.ref, threshold).astype(np.float32))
    .reduce((sum, step) => sum.add(step));
}

/** The grid's levels must be evenly spaced. */
function levelOf(x: Arr, grid: Grid): Arr {
  const [lowest, next] = grid.levels;
  return levelIndex(x, grid)
    .mul(next - lowest)
    .add(lowest);
}

/** BBQ's level, ζ·q / 2^(b−1). The gradient passes the floor of 2^b·Φ(v), but not Φ. */
export function bbqLevel(v: Arr, grid: Grid): Arr {
  return withGradientOf(lax.erf(v.ref.mul(Math.SQRT1_2)).mul(BBQ_GAIN), levelOf(v, grid));
}

/** The level of an even grid. The gradient passes only where the rounding is off by no more than half a step. */
export function trustedLevel(v: Arr, grid: Grid): Arr {
  const reach = grid.top + (grid.levels[1] - grid.levels[0]) / 2;
  return withGradientOf(np.clip(v.ref, -reach, reach), levelOf(v, grid));
}

/** A2Q's weights in units of the step, before rounding: columns of `v` with the ℓ1 norm min(norm, limit). */
export function boundedColumns(v: Arr, norm: Arr, limit: number, centre: boolean): Arr {
  const direction = centre ? v.ref.sub(v.mean(0)) : v;
  return direction.ref.mul(np.minimum(norm, limit).div(np.abs(direction).sum(0).add(1e-20)));
}
