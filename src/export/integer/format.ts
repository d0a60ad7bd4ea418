import { formatOf, integerFormat } from '../../numerics/formats';
import { weightGroupSize } from '../../recipe/layout';
import type { Format } from '../format';
import { firstReason, type Rule } from '../rules';
import { mayPairsSaturate } from './codes';
import { integerModel } from './model';

const RULES: Rule[] = [
  ({ layer, recipe: { weights, activations }, correctedOnly }) =>
    layer.op !== 'Gather' &&
    !correctedOnly &&
    !(formatOf(weights)?.integer && integerFormat(activations)) &&
    'its kernels multiply integers; choose integer weights and activations',
  ({ layer, recipe }) =>
    layer.op !== 'Gather' &&
    (weightGroupSize(recipe) ?? Infinity) < layer.inputs &&
    'its kernels take one weight scale for a channel; set the weight scale to that',
  ({ recipe: { activations, activationScale } }) =>
    activations !== 'float' &&
    activationScale === 'dynamic' &&
    'its kernels take one scale for a tensor; set the activation scale to static',
  ({ recipe: { tile, accumulator } }) =>
    tile !== null &&
    accumulator !== null &&
    'its kernels add all of a channel’s products in one register; set the tile to none',
  ({ recipe: { accumulator, zeroPoints, activations } }) =>
    (accumulator ?? 32) < 32 &&
    (zeroPoints === 'none' || (zeroPoints === 'weights' && activations.startsWith('int'))) &&
    'it stores signed codes with an offset, which would enter the narrow sums; subtract both zero points, or take its kernels’ own 32 bits',
];

export const integer: Format = {
  refusal: ({ model, plan }) =>
    model.merged
      ? 'it is not written for a merged decoder; quantize the Hugging Face folder'
      : firstReason([...plan.layers.values()], RULES),
  async write(run) {
    const { proto, roundsOutputs } = await integerModel(run);
    const slow = run.layers.filter(mayPairsSaturate).length;
    const notes = [
      slow > 0 &&
        `Two products of 8-bit codes can exceed the 16 bits in which x86’s fastest kernel adds them, so ${slow} of the layers use a slower, exact one. Weights of 7 bits avoid that.`,
      roundsOutputs && 'Convolutions give 8-bit codes, so their outputs and the sums of those are rounded too.',
    ];
    return { proto, notes: notes.filter((note) => note !== false), score: roundsOutputs ? 'proto' : undefined };
  },
};
