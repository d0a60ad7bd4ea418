// Which values share a scale under a recipe.
import { formatOf } from '../numerics/formats';
import type { Recipe } from './recipe';

const DEFAULT_GROUP = 32;

/** How many consecutive inputs of a channel share a weight scale; null for all of them. */
export function weightGroupSize({ weights, weightScale, blockSize, tile }: Recipe): number | null {
  const format = formatOf(weights);
  if (!format) return null;
  if (format.block !== null || weightScale === 'group') return blockSize ?? format.block ?? DEFAULT_GROUP;
  return weightScale === 'tile' ? tile : null;
}

export function hasOneWeightScale({ weightScale, clipping }: Recipe): boolean {
  return weightScale === 'tensor' || clipping === 'gpfq';
}

/** The room that the weight scales of a K × C layer take when packed. */
export function scaleBytes(recipe: Recipe, K: number, C: number): number {
  const count = hasOneWeightScale(recipe) ? 1 : Math.ceil(K / (weightGroupSize(recipe) ?? K)) * C;
  return Math.ceil((count * (formatOf(recipe.weights)?.scaleBits ?? 0)) / 8);
}

/** How many channels of a token share a scale; null for a format without blocks. */
export function activationBlock({ activations, blockSize }: Recipe): number | null {
  const own = formatOf(activations)?.block ?? null;
  return own && (blockSize ?? own);
}
