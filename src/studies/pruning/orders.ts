// The four runs that compare the orders of pruning and quantizing, and the threshold that they are held against.
import type { Metric } from '../../engine/results';
import { PRUNE_ORDERS } from '../../methods/sparsity';
import type { Recipe } from '../../recipe/recipe';
import { METRICS } from '../../tasks/metric-table';
import { wantedRotation } from '../../transforms/rotation';

export const RUNS = ['prune-alone', 'quantize-alone', ...PRUNE_ORDERS] as const;
export type Run = (typeof RUNS)[number];

/** The same layers, solver and rotation, with nothing rounded. */
export function unrounded(recipe: Recipe): Recipe {
  const overrides = Object.entries(recipe.overrides).map(([name, own]) => [name, own === 'float' ? own : {}] as const);
  const rotation = wantedRotation(recipe);
  return {
    ...recipe,
    weights: 'float',
    activations: 'float',
    accumulator: null,
    rounding: 'nearest',
    hadamard: rotation > 1 ? rotation : null,
    overrides: Object.fromEntries(overrides),
  };
}

export function recipeOfRun(recipe: Recipe, run: Run): Recipe {
  if (run === 'prune-alone') return { ...unrounded(recipe), pruneOrder: 'prune-first' };
  if (run === 'quantize-alone')
    return { ...recipe, sparsity: null, pruneScore: 'magnitude', pruneOrder: 'prune-first' };
  return { ...recipe, pruneOrder: run };
}

/**
 * The metric if pruning and quantizing did their harm independently. Changes in a score add. The float
 * model's SQNR is infinite, so there the noise powers add, as those of uncorrelated errors do.
 */
export function orthogonalityThreshold(pruned: Metric, quantized: Metric): number {
  const [a, b] = [pruned.quantized, quantized.quantized];
  const { scale } = METRICS[pruned.name];
  if (pruned.float === null && scale === 'decibels') return -10 * Math.log10(10 ** (-a / 10) + 10 ** (-b / 10));
  const sum = a - (pruned.float ?? Number(scale === 'share')) + b;
  if (scale === 'share') return Math.min(1, Math.max(0, sum));
  return scale === 'ratio' ? Math.min(Number.MAX_VALUE, Math.max(1, sum)) : sum;
}
