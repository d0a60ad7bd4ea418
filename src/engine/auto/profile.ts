// What one set of transforms makes of a sampled input, in figures from which any setting's error can be estimated.
import { memo } from '../../base/collections';
import { joinColumns } from '../../base/columns';
import type { FloatTensor } from '../../base/tensor';
import type { Backend } from '../../compute/backend';
import { fakeQuantize } from '../../compute/host/scans';
import { distributionOf } from '../../methods/activation-range';
import type { Side } from '../../methods/bounds/split';
import { tileSums } from '../../methods/bounds/tiles';
import type { TileSums } from '../../methods/bounds/types';
import { inputChannels } from '../../model/rows';
import type { Layer } from '../../model/types';
import type { ActivationQuantizer } from '../../numerics/activation';
import { INTEGER_BITS } from '../../numerics/formats';
import { planLayer } from '../../recipe/plan';
import type { Recipe } from '../../recipe/recipe';
import { Site } from '../../transforms/site';
import { inputSide, weightSide } from '../calibration/norm-rounding';
import { chooseRange } from '../calibration/static-range';
import { chooseTransform, transformInputs, transformWeights } from '../calibration/transform';
import type { Sampled } from './survey';

/** Powers are those of the sampled channels' outputs together, for one row, as if the inputs were independent. */
export interface Profile {
  /** Their `top` is 1. */
  inputs: Side;
  weights: Side;
  /** [tiles, C], with the layers side by side. */
  tiles: TileSums[];
  tile: number;
  /** The output's power if every weight and every input had the mean power; and with only the inputs' variances. */
  evenPower: number;
  evenVariance: number;
  isSigned: boolean;
  /** For each width of a static quantizer, from 2 bits: the power that it adds to the output. */
  statics: { quantizer: ActivationQuantizer; noise: number }[];
}

/** What rounding adds to the output's power, for one row. `gains` has the power of each channel's weights. */
function roundingPower(
  input: FloatTensor[],
  layer: Layer,
  gains: Float32Array,
  quantizer: ActivationQuantizer,
): number {
  let [sum, count] = [0, 0];
  for (const { data, dims } of input) {
    const [rounded, { length, inner }] = [fakeQuantize(data, quantizer), inputChannels(layer, dims)];
    for (let at = 0; at < data.length;) {
      if (inner === 1) for (let c = 0; c < length; c++, at++) sum += gains[c] * (rounded[at] - data[at]) ** 2;
      else
        for (let c = 0; c < length; c++)
          for (const end = at + inner; at < end; at++) sum += gains[c] * (rounded[at] - data[at]) ** 2;
    }
    count += data.length / length;
  }
  return sum / count;
}

/** The profile at any tile size. It holds on to the transformed sample. */
export type Profiler = (tile: number | null) => Profile;

/** `recipe` has the transforms and the rule for a static range. The values decide the sign, unless it is given. */
export async function profileOf(
  backend: Backend,
  sample: Sampled,
  recipe: Recipe,
  signed?: boolean,
): Promise<Profiler> {
  const { layers } = sample;
  const [layer] = layers;
  const K = layer.inputs;
  const order = 'channels-first';
  const plain = { ...recipe, overrides: {}, include: [layer.role], tileOrder: order } as Recipe;
  const transform =
    chooseTransform(
      layers.map((each) => planLayer(each, plain)),
      sample.weights,
      sample.input,
    ) ?? {};
  const input = await transformInputs(backend, layer, sample.input, transform, (tensor) => tensor, {});
  const weights: Float32Array[] = [];
  for (const [l, each] of layers.entries())
    weights.push((await transformWeights(backend, each, sample.weights[l], order, transform)).weights);

  const site = new Site(layers, weights, order, input);
  const [gains, [means, squares]] = [site.weightSizes('rms').map((size) => size ** 2), site.moments()];
  const all = joinColumns(weights, K);
  const total = gains.reduce((sum, gain) => sum + gain, 0) / gains.length;
  const distribution = distributionOf(input);
  const isSigned = signed ?? -distribution.low > 0.5 * distribution.high;
  const untiled = {
    evenPower: total * squares.reduce((sum, square) => sum + square, 0),
    evenVariance: total * squares.reduce((sum, square, c) => sum + square - means[c] ** 2, 0),
    isSigned,
    statics: INTEGER_BITS.map((bits) => {
      const format = { bits, signed: isSigned };
      const { quantizer } = chooseRange({ layer, batches: input, distribution, gains }, format, recipe.activationRange);
      return { quantizer, noise: roundingPower(input, layer, gains, quantizer) };
    }),
  };
  const profiles = new Map<number, Profile>();
  return (size) => {
    const tile = Math.min(size ?? K, K);
    return memo(profiles, tile, () => ({
      ...untiled,
      inputs: inputSide(layer, order, tile, input, 1),
      weights: weightSide(weights, K, tile, 1),
      tiles: tileSums({ values: all, C: all.length / K, tile }),
      tile,
    }));
  };
}
