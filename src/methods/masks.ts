import { arranged } from '../compute/ops/elementwise';
import { recurrence } from '../compute/ops/recurrence';
import { download, withScope } from '../compute/scope';
import { derived } from './cache';
import { factorize } from './factorization';
import { keptOf, MAX_SPAN, type Pruning, type Sparsity } from './sparsity';
import type { InputStatistics, Problem, Setting } from './types';

export interface Pruned {
  /** [K, C]: 1 for a weight that stays, 0 for a pruned one. */
  keep: Float32Array;
  /** What is left. SparseGPT has moved these to make up for the others. */
  weights: Float32Array;
}

/** Marks the `kept` highest of `count` scores, `stride` apart from `start` on. Among equals the first ones stay. */
function keepHighest(
  scores: Float32Array,
  keep: Float32Array,
  start: number,
  count: number,
  stride: number,
  kept: number,
): void {
  if (kept === 0) return;
  const sorted = new Float32Array(count).map((_, i) => scores[start + i * stride]).sort();
  const bar = sorted[count - kept];
  let equals = sorted.lastIndexOf(bar) + 1 - (count - kept);
  for (let i = 0, at = start; i < count; i++, at += stride) {
    keep[at] = Number(scores[at] > bar || (scores[at] === bar && equals-- > 0));
  }
}

/** An unstructured share is taken from each channel if `perChannel`, and from the whole matrix otherwise. */
export function maskByScore(scores: Float32Array, K: number, pattern: Sparsity, perChannel: boolean): Float32Array {
  const C = scores.length / K;
  const keep = new Float32Array(scores.length);
  if ('share' in pattern && !perChannel) {
    keepHighest(scores, keep, 0, scores.length, 1, keptOf(pattern, scores.length));
    return keep;
  }
  const span = 'share' in pattern ? K : pattern.span;
  for (let row = 0; row < K; row += span) {
    const count = Math.min(span, K - row);
    for (let c = 0; c < C; c++) keepHighest(scores, keep, row * C + c, count, C, keptOf(pattern, count));
  }
  return keep;
}

/**
 * OPTQ's recurrence without rounding, in natural order, choosing each span's mask as it comes to it.
 * Frantar and Alistarh, "SparseGPT: Massive Language Models Can Be Accurately Pruned in One-Shot", 2023.
 */
function sparseGpt(
  input: InputStatistics,
  weights: Float32Array,
  pattern: Sparsity,
  setting: Setting,
): Promise<Pruned> {
  const { K } = input;
  const C = weights.length / K;
  return withScope(input.scope.backend, async (scope) => {
    const { feedback, importance } = await factorize(input, { ...setting, method: 'optq', order: 'natural' });
    const values = scope.upload(weights, K);
    const keep = scope.zeros(K, C);
    const [ones, first] = [new Float32Array(C).fill(1), new Int32Array(K)];
    const step = { limits: ones, scales: ones, groups: first, shrink: new Float32Array(C), tiles: first, budget: null };
    const choice = {
      span: 'share' in pattern ? MAX_SPAN : pattern.span,
      kept: (count: number) => keptOf(pattern, count),
    };
    recurrence(scope, feedback, values, arranged(scope, values), {
      ...step,
      rounding: 'none',
      importance,
      keep,
      choice,
    });
    const [mask, left] = await Promise.all([download(keep), download(values)]);
    return { keep: mask, weights: left };
  });
}

export async function prune(
  input: InputStatistics,
  weights: Float32Array,
  pruning: Pruning,
  setting: Setting,
): Promise<Pruned> {
  const { pattern, score } = pruning;
  if (score === 'sparsegpt') return sparseGpt(input, weights, pattern, setting);
  const C = weights.length / input.K;
  // Sun et al., "A Simple and Effective Pruning Approach for Large Language Models", 2023.
  const wanda = score === 'wanda';
  const scores = weights.map((w, at) => Math.abs(w) * (wanda ? Math.sqrt(input.diagonal[Math.floor(at / C)]) : 1));
  const keep = maskByScore(scores, input.K, pattern, wanda);
  return { keep, weights: weights.map((w, at) => (keep[at] ? w : 0)) };
}

/** The mask that the solver must respect; null unless the setting prunes first. */
export async function prunedFirst(problem: Problem, setting: Setting): Promise<Pruned | null> {
  const { pruning, damping } = setting;
  if (pruning?.order !== 'prune-first') return null;
  const key = ['pruned', JSON.stringify(pruning), damping];
  return derived(problem, key, () => prune(problem.input, problem.weights, pruning, setting));
}
