import { registerRange, type Range } from '../numerics/accumulator';
import { boxBound } from './bounds/box';
import { normBound } from './bounds/norm';
import type { Bound } from './bounds/types';
import type { Setting } from './types';

const INT32_MAX = 2 ** 31 - 1;

/** The accumulator that a setting must keep to. */
export interface Budget {
  /** P. */
  bits: number;
  bound: Bound;
  register: Range;
  /** For each channel, the share of the register that it may take; all of it if left out. */
  room?: Float32Array;
}

/** Null for float activations. */
export function boundOf({ input, inputSquares }: Pick<Setting, 'input' | 'inputSquares'>): Bound | null {
  return input && (inputSquares === undefined ? boxBound(input) : normBound(input.max, inputSquares));
}

export function budgetOf(setting: Setting): Budget | null {
  const [{ accumulator, register, constraint, reserve }, bound] = [setting, boundOf(setting)];
  if (accumulator === null || bound === null || constraint === 'naive') return null;
  return { bits: accumulator, bound, register: registerRange(accumulator, register), room: reserve?.room };
}

export function tileSize({ tile }: Setting, K: number): number {
  return Math.min(tile ?? K, K);
}

/** How far each tile's sum may rise and fall before any code is chosen: [2·tiles, C]. */
export function initialSlack(budget: Budget | null, tiles: number, C: number): Int32Array {
  const slack = new Int32Array(2 * tiles * C);
  const limits = budget ? budget.bound.slack(budget.register) : [INT32_MAX, INT32_MAX];
  for (let row = 0; row < 2 * tiles; row++) {
    for (let c = 0; c < C; c++) slack[row * C + c] = limits[row % 2] * (budget?.room?.[c] ?? 1);
  }
  return slack;
}
