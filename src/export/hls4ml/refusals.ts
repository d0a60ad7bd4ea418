import { InputError } from '../../base/errors';
import { formatOf, integerFormat } from '../../numerics/formats';
import { weightGroupSize } from '../../recipe/layout';
import type { Planned } from '../format';
import { networkOf } from '../network/network';
import { firstReason, type Rule } from '../rules';
import { layoutsOf } from './layouts';

const RULES: Rule[] = [
  ({ recipe: { weights, activations } }) =>
    !(formatOf(weights)?.integer && integerFormat(activations)) &&
    'its layers multiply integers; choose integer weights and activations',
  ({ layer, recipe }) =>
    (weightGroupSize(recipe) ?? Infinity) < layer.inputs &&
    'it takes one weight scale for a channel; set the weight scale to that',
  ({ recipe }) =>
    recipe.activationScale === 'dynamic' && 'its scales are constants; set the activation scale to static',
  ({ transforms }) => transforms.length > 0 && `it has no ${transforms[0].name}; turn that off`,
  ({ recipe }) => recipe.tile !== null && 'it adds all of a channel’s products in one register; set the tile to none',
  ({ recipe }) =>
    recipe.accumulatorStart === 'bias' && 'it adds the bias after the sum; start the accumulator from zero',
  ({ recipe: { zeroPoints, activations } }) =>
    zeroPoints === 'both' &&
    activations.startsWith('uint') &&
    'it multiplies the stored codes of activations; subtract the zero points of the weights only',
];

export function hls4mlRefusal({ model, plan }: Planned): string | null {
  try {
    layoutsOf(networkOf(model));
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
  const [[layer, reason] = []] = plan.skipped;
  return layer
    ? `its layers multiply integers, and "${layer.name}" is not quantized: ${reason}`
    : firstReason([...plan.layers.values()], RULES);
}
