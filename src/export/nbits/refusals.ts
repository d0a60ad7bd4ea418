import { formatOf } from '../../numerics/formats';
import { weightGroupSize } from '../../recipe/layout';
import type { LayerPlan } from '../../recipe/plan';
import type { Recipe } from '../../recipe/recipe';
import { firstReason, type Rule } from '../rules';
import { blockSizeFor, isMatrixProduct } from './model';

/** The tile whose sums the recipe keeps within an accumulator. */
export function guardedTile({ accumulator, tile }: Recipe): number | null {
  return accumulator === null ? null : tile;
}

const offsetRule: Rule = ({ recipe: { zeroPoints, accumulator } }) =>
  zeroPoints === 'none' &&
  accumulator !== null &&
  'it stores each weight code with an offset, which raw codes would add to the sums; subtract the weights’ zero points';

const blockRule: Rule = ({ layer: { inputs: K }, recipe }) => {
  const group = weightGroupSize(recipe) ?? K;
  if (blockSizeFor(K, group, null) === null) {
    const setting = recipe.weightScale === 'tile' ? 'tile' : 'block';
    return `the weight scale changes every ${group} inputs; choose a ${setting} size that is a multiple of 16`;
  }
  return (
    blockSizeFor(K, group, guardedTile(recipe)) === null &&
    `its blocks would cut across tiles of ${recipe.tile}; choose a tile size that is a power of two or a multiple of 16`
  );
};

export function nbitsReason(layers: LayerPlan[]): string | null {
  const products = layers.filter(({ layer, recipe }) => isMatrixProduct(layer) && recipe.weights !== 'float');
  if (products.length === 0) {
    const remedy = layers.some(({ recipe }) => recipe.weights !== 'float')
      ? 'include the head if the model has one, or choose another format'
      : 'choose integer weights';
    return `it stands for matrix products, and the recipe rounds the weights of none; ${remedy}`;
  }
  const integer = products.filter(({ recipe }) => formatOf(recipe.weights)?.integer);
  if (integer.length === 0) return `${products[0].recipe.weights} weights are not integers; choose integer weights`;
  return firstReason(integer, [blockRule, offsetRule]);
}
