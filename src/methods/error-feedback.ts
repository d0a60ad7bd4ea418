import { joinColumns } from '../base/columns';
import type { Matrix } from '../compute/matrix';
import { arranged, tiled } from '../compute/ops/elementwise';
import { recurrence, type Step } from '../compute/ops/recurrence';
import type { Scope } from '../compute/scope';
import { initialSlack, tileSize, type Budget } from './budget';
import { visitingOrder } from './factorization';
import type { Pruned } from './masks';
import { gridFor, groupSizeOf } from './scales';
import type { System } from './systems';
import type { InputStatistics, Setting } from './types';

/** One set of choices for a problem's C channels. Several run side by side as extra columns. */
export interface Candidate {
  /** The largest code. */
  limit: number;
  /** [⌈K / groupSize⌉, C]. */
  scales: Float32Array;
  /** [tiles, C], in code units. */
  shrink: Float32Array;
  budget: Budget | null;
  /** See `Step`. Either all the candidates of a pass have it, or none. */
  demand?: Float32Array;
}

/** What the candidates of one pass have in common. */
export interface PassLayout {
  order: Int32Array;
  groupSize: number;
  tile: number;
  rounding: Step['rounding'];
  /** The pruning mask, [K, C], in visiting order. */
  keep: Matrix | null;
}

/** Integers with ties to even need no table, so settings of any such width can share a pass. */
export function roundingOf(setting: Setting): Step['rounding'] {
  const grid = gridFor(setting);
  if (!grid) return 'none';
  return grid.format.integer && grid.ties === 'even' ? setting.rounding : grid;
}

export function passLayoutFor(
  scope: Scope,
  input: InputStatistics,
  setting: Setting,
  pruned: Pruned | null,
): PassLayout {
  const { K } = input;
  const order = visitingOrder(input, setting.order);
  const keep = pruned && arranged(scope, scope.upload(pruned.keep, K), { rows: order });
  return { order, groupSize: groupSizeOf(setting, K), tile: tileSize(setting, K), rounding: roundingOf(setting), keep };
}

export function stepFor(
  scope: Scope,
  candidates: Candidate[],
  C: number,
  { order, groupSize, tile, rounding, keep }: PassLayout,
): Step {
  const tiles = Math.ceil(order.length / tile);
  const join = <Data extends Float32Array | Int32Array>(rows: number, part: (candidate: Candidate) => Data): Data =>
    joinColumns(candidates.map(part), rows);
  const demand = candidates[0].demand && join(2 * tiles, (candidate) => candidate.demand as Float32Array);
  const bound = candidates.find(({ budget }) => budget)?.budget?.bound;
  return {
    limits: join(1, ({ limit }) => new Float32Array(C).fill(limit)),
    scales: join(Math.ceil(order.length / groupSize), ({ scales }) => scales),
    groups: order.map((i) => Math.floor(i / groupSize)),
    shrink: join(tiles, ({ shrink }) => shrink),
    tiles: order.map((i) => Math.floor(i / tile)),
    rounding,
    keep: keep ? tiled(scope, keep, candidates.length) : undefined,
    budget: bound
      ? {
          input: bound.input,
          bySquares: bound.bySquares,
          demand,
          slack: join(2 * tiles, ({ budget }) => initialSlack(budget, tiles, C)),
        }
      : null,
  };
}

/** Runs the recurrence for all candidates. Returns their codes, with rows in visiting order, and their losses. */
export function errorFeedbackPass(scope: Scope, { B, R, F }: System, step: Step): { codes: Matrix; losses: Matrix } {
  const copies = step.limits.length / B.cols;
  const codes = tiled(scope, B, copies);
  return { codes, losses: recurrence(scope, F, codes, tiled(scope, R, copies), step) };
}

/** For each input, its place in the visiting order. */
export function layerRanks(order: Int32Array): Int32Array {
  const ranks = new Int32Array(order.length);
  order.forEach((input, place) => (ranks[input] = place));
  return ranks;
}

/** Puts rows that are in visiting order back into the layer's own. */
export function inLayerOrder(scope: Scope, visited: Matrix, order: Int32Array): Matrix {
  return arranged(scope, visited, { rows: layerRanks(order) });
}
