// The norm bound: the codes of each tile of inputs also lie in a ball, so by Cauchy–Schwarz |q·x| ≤ ‖q‖₂·‖x‖₂.
// It is Tightbit's own; docs/methods.md describes it.
import { registerRange, type Range } from '../../numerics/accumulator';
import type { NormCap } from '../../numerics/activation';
import { boxBound } from './box';
import { tileSums } from './tiles';
import type { Bound } from './types';

const INT32_MAX = 2 ** 31 - 1;
/** Float32 adds integers exactly up to here. */
export const MOST_SQUARES = 2 ** 24 - 1;

/** The norm that unrounded values may have so that, once rounded, their squares seldom sum to more than `squares`. */
export function unroundedNorm(squares: number, count: number, deviations: number): number {
  // Rounding adds 1/12 for each value, give or take √(squares / 3). Values well under a half add nothing.
  return Math.sqrt(Math.max(squares / 3, squares - count / 12 - deviations * Math.sqrt(squares / 3)));
}

/** The norm that a token's scale gives its largest tile. */
export function aimOf({ squares, tile }: Pick<NormCap, 'squares' | 'tile'>): number {
  return Math.fround(unroundedNorm(squares, tile, 3.5));
}

/** What is left for Σ q² of the weights, when the inputs take `squares`. */
export function weightSquares(squares: number, { max }: Range): number {
  return Math.min(INT32_MAX, Math.floor(max ** 2 / squares));
}

/** Inputs lie within ±top, and their squares sum to at most `squares`. */
export function normBound(top: number, squares: number): Bound {
  const box = boxBound({ min: -top, max: top });
  return {
    input: box.input,
    bySquares: true,
    worstCase(tile) {
      const max = Math.min(box.worstCase(tile).max, Math.floor(Math.sqrt(tile.squares * squares)));
      return { min: 0 - max, max };
    },
    slack: (register) => [weightSquares(squares, register), 0],
    leastScale: (tile, count, register) =>
      Math.sqrt(tile.squares) / unroundedNorm(weightSquares(squares, register), count, 0),
    project({ values, C, tile }, bits) {
      const [sums, most] = [
        tileSums({ values, C, tile }),
        weightSquares(squares, registerRange(bits, 'sign-magnitude')),
      ];
      const shares = sums.map((each) => Math.min(1, Math.sqrt(most / each.squares) || 0));
      return values.map((code, at) => Math.trunc(code * shares[Math.floor(at / C / tile) * C + (at % C)]));
    },
    witness(weights, end) {
      const aim = aimOf({ squares, tile: weights.length }) * (end === 'max' ? 1 : -1);
      const norm = Math.sqrt(weights.reduce((sum, code) => sum + code * code, 0)) || 1;
      return towardsBall(
        weights.map((code) => Math.max(-top, Math.min(top, (aim * code) / norm))),
        squares,
      );
    },
  };
}

/** The nearest codes, or if those are over the cap, the codes towards zero. */
export function towardsBall(exact: number[], squares: number): number[] {
  const nearest = exact.map((x) => Math.round(x) + 0);
  return nearest.reduce((sum, code) => sum + code * code, 0) <= squares ? nearest : exact.map((x) => Math.trunc(x) + 0);
}
