import type { Setting } from '../methods/types';
import type { Layer } from '../model/types';
import { codeRange } from '../numerics/accumulator';
import { integerFormat, type IntegerFormat } from '../numerics/formats';
import type { Recipe } from './recipe';

const ROLE_NAMES = { embedding: 'an embedding', head: 'the output head', 'first-conv': 'the first convolution' };

function overrideOf({ name }: Layer, { overrides }: Recipe): Recipe['overrides'][string] | null {
  return Object.hasOwn(overrides, name) ? overrides[name] : null;
}

/** Why the recipe leaves this layer in float, or null when it quantizes it. */
export function skipReason(layer: Layer, recipe: Recipe): string | null {
  const { role } = layer;
  const override = overrideOf(layer, recipe);
  if (override === 'float') return 'the recipe leaves it in float';
  if (override || role === 'body' || recipe.include.includes(role)) return null;
  return `${ROLE_NAMES[role]} stays float unless the recipe includes "${role}"`;
}

/** The recipe as it applies to one layer. */
export function recipeFor(layer: Layer, whole: Recipe): Recipe {
  const override = overrideOf(layer, whole);
  const recipe = override && override !== 'float' ? { ...whole, ...override } : whole;
  // A lookup has no products to accumulate and no neighbours to pass an error to.
  if (layer.op === 'Gather') {
    return { ...recipe, method: 'rtn', activations: 'float', accumulator: null, tile: null, biasCorrection: false };
  }
  // Neighbouring pixels are so alike that fit's own damping would bury the differences between them.
  if (layer.conv && recipe.method === 'fit') return { ...recipe, damping: recipe.damping ?? 0.1 };
  return recipe;
}

export function settingOf(recipe: Recipe): Setting {
  const { method, accumulator, tile, register, constraint, rounding, order, damping, biasCorrection } = recipe;
  const { bits } = integerFormat(recipe.weights) as IntegerFormat;
  const format = integerFormat(recipe.activations);
  const input = format && codeRange(format.bits, format.signed);
  const groupSize = recipe.weightScale === 'tile' ? tile : null;
  return {
    method,
    bits,
    groupSize,
    input,
    accumulator,
    tile,
    register,
    constraint,
    rounding,
    order,
    damping,
    biasCorrection,
  };
}

export function settingFor(layer: Layer, recipe: Recipe): Setting {
  return settingOf(recipeFor(layer, recipe));
}
