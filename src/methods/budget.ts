import { l1Thresholds } from '../compute/host/scans';
import { registerRange, worstCaseRadius, type Range } from '../numerics/accumulator';
import type { Setting } from './types';

const INT32_MAX = 2 ** 31 - 1;

/** The accumulator that a setting must keep to. */
export interface Budget {
  /** P. */
  bits: number;
  /** The activation codes, and the register. */
  input: Range;
  register: Range;
  /** For each channel, the share of the register that it may take; all of it if left out. */
  room?: Float32Array;
}

export function budgetOf({ accumulator, input, register, constraint, reserve }: Setting): Budget | null {
  if (accumulator === null || input === null || constraint === 'naive') return null;
  return { bits: accumulator, input, register: registerRange(accumulator, register), room: reserve?.room };
}

export function tileSize({ tile }: Setting, K: number): number {
  return Math.min(tile ?? K, K);
}

/** How far each tile's sum may rise and fall before any code is chosen: [2·tiles, C]. */
export function initialSlack(budget: Budget | null, tiles: number, C: number): Int32Array {
  const slack = new Int32Array(2 * tiles * C);
  const limits = budget ? [budget.register.max, Math.min(-budget.register.min, INT32_MAX)] : [INT32_MAX, INT32_MAX];
  for (let row = 0; row < 2 * tiles; row++) {
    for (let c = 0; c < C; c++) slack[row * C + c] = limits[row % 2] * (budget?.room?.[c] ?? 1);
  }
  return slack;
}

/**
 * For each tile and channel, the λ whose soft threshold projects values / scale onto the ℓ1 ball: [tiles, C].
 * AXE, from "Accumulator-Aware Post-Training Quantization for Large Language Models".
 */
export function projectionThresholds(
  values: Float32Array,
  C: number,
  scaleAt: (row: number, channel: number) => number,
  tile: number,
  radius: number,
  room?: Float32Array,
): Float64Array {
  const K = values.length / C;
  const thresholds = new Float64Array(Math.ceil(K / tile) * C);
  const scales = new Float64Array(C);
  for (let start = 0; start < K; start += tile) {
    // A smaller ball is the same ball in larger units.
    for (let c = 0; c < C; c++) scales[c] = scaleAt(start, c) * (room?.[c] ?? 1);
    const own = l1Thresholds(values.subarray(start * C, (start + tile) * C), scales, radius);
    thresholds.set(room ? own.map((lambda, c) => lambda * room[c]) : own, (start / tile) * C);
  }
  return thresholds;
}

/**
 * EP-init: projects each tile of codes [K, C] onto the ball that is safe for any signs, and rounds towards zero.
 * Colbert et al., "A2Q+: Improving Accumulator-Aware Weight Quantization".
 */
export function projectCodes(codes: Float32Array, C: number, tile: number, budget: Budget): Float32Array {
  const thresholds = projectionThresholds(
    codes,
    C,
    () => 1,
    tile,
    worstCaseRadius(budget.bits, budget.input),
    budget.room,
  );
  return codes.map((code, at) => {
    const lambda = thresholds[Math.floor(at / C / tile) * C + (at % C)];
    return Math.sign(code) * Math.floor(Math.max(0, Math.abs(code) - lambda));
  });
}
