// How the register is split between the norms of the activations and of the weights.
import type { Range } from '../../numerics/accumulator';
import { aimOf, MOST_SQUARES, unroundedNorm, weightSquares } from './norm';

/** Error feedback takes about this much off the weights' rounding error, and nothing off the activations'. */
export const FEEDBACK_GAIN = 0.5;

/** One token, or one channel of weights. */
export interface Extent {
  peak: number;
  /** The norm of its largest tile. */
  norm: number;
}

/** One side of a product. */
export interface Side {
  /** Its largest code. */
  top: number;
  extents: Extent[];
  /** The mean square of its values. */
  power: number;
}

/** The power of the rounding error over that of the values, when each is scaled to this norm. */
export function roundingNoise({ top, extents, power }: Side, aim: number): number {
  const steps = extents.reduce((sum, { peak, norm }) => sum + Math.max(peak / top, norm / aim) ** 2, 0);
  return power > 0 ? steps / extents.length / 12 / power : 0;
}

/** The cap on the inputs' Σ code² that leaves the least error, and that error as a share of the output's power. */
export function bestSplit(
  inputs: Side,
  weights: Side,
  tile: number,
  register: Range,
): { squares: number; error: number } {
  // From the even split outwards, so that it wins a tie.
  const tried = Array.from({ length: 49 }, (_, i) => {
    const wanted = register.max * 2 ** ((i % 2 ? -(i + 1) : i) / 8);
    const squares = Math.max(1, Math.floor(Math.min(wanted, MOST_SQUARES, tile * inputs.top ** 2 * 2)));
    const left = unroundedNorm(weightSquares(squares, register), tile, 0);
    return {
      squares,
      error: roundingNoise(inputs, aimOf({ squares, tile })) + FEEDBACK_GAIN * roundingNoise(weights, left),
    };
  });
  return tried.reduce((best, each) => (each.error < best.error ? each : best));
}
