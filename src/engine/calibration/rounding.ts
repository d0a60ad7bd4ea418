// How a layer's input is rounded, once it has been smoothed and rotated.
import { floatTensor, sizeOf, type FloatTensor } from '../../base/tensor';
import type { Backend } from '../../compute/backend';
import { fakeQuantize } from '../../compute/host/scans';
import type { QuantizedLayer } from '../../export/types';
import { distributionOf, inputSummary, withPowerOfTwo, type Distribution } from '../../methods/activation-range';
import { bestSplit } from '../../methods/bounds/split';
import { derived } from '../../methods/cache';
import { rangeScale } from '../../methods/cast-scale';
import { castInBlocks, castWithScale } from '../../methods/in-pieces';
import { inputChannels } from '../../model/rows';
import type { Layer } from '../../model/types';
import { registerRange } from '../../numerics/accumulator';
import type { ActivationCast, ActivationQuantizer } from '../../numerics/activation';
import { integerFormat, type FormatName, type IntegerFormat } from '../../numerics/formats';
import { gridOf, scaleFor } from '../../numerics/grid';
import type { InputOrder } from '../../onnx/types';
import { activationBlock } from '../../recipe/layout';
import { capsNorm, type LayerPlan } from '../../recipe/plan';
import type { Recipe } from '../../recipe/recipe';
import { Site } from '../../transforms/site';
import { inputSide, weightSide, normCodes } from './norm-rounding';
import { chooseRange } from './static-range';

export interface InputRounding {
  /** One of these at most. */
  quantizer: ActivationQuantizer | null;
  cast: ActivationCast | null;
  /**
   * A batch of the input as the layer's product sees it: a copy, or the batch itself if nothing is rounded. `room` may be
   * asked for the memory of the copy.
   */
  round(batch: FloatTensor, room?: (length: number) => Float32Array): Promise<FloatTensor>;
}

function distributionFor(batches: FloatTensor[]): Distribution {
  return derived(batches, ['distribution'], () => distributionOf(batches));
}

function chooseStatic(
  { layer, recipe }: LayerPlan,
  batches: FloatTensor[],
  weights: Float32Array[],
  format: IntegerFormat,
): ActivationQuantizer {
  const distribution = distributionFor(batches);
  const site = new Site(
    weights.map(() => layer),
    weights,
    recipe.tileOrder,
    batches,
  );
  const gains = site.weightSizes('rms').map((size) => size ** 2);
  const { quantizer, rule } = chooseRange({ layer, batches, distribution, gains }, format, recipe.activationRange);
  return recipe.powerOfTwo ? withPowerOfTwo(distribution, quantizer, rule) : quantizer;
}

function chooseCast(batches: FloatTensor[], own: Recipe): ActivationCast {
  const { ties } = own;
  const format = own.activations as FormatName;
  const grid = gridOf(format, ties);
  const sigma = derived(batches, ['summary'], () => inputSummary(batches)).rootMeanSquare;
  const size = activationBlock(own);
  if (size !== null) return { format, ties, scale: { kind: 'block', size } };
  if (own.activationScale === 'dynamic') return { format, ties, scale: { kind: 'token' } };
  const value =
    grid.format.scale.kind === 'rms'
      ? scaleFor(grid, sigma)
      : rangeScale(distributionFor(batches), grid, own.activationRange);
  return { format, ties, scale: { kind: 'static', value: own.powerOfTwo ? 2 ** Math.ceil(Math.log2(value)) : value } };
}

function chooseCap({ layer, recipe }: LayerPlan, batches: FloatTensor[], weights: Float32Array[]): ActivationCast {
  derived(batches, ['summary'], () => inputSummary(batches));
  const [format, K] = [recipe.activations as FormatName, layer.inputs];
  const tile = Math.min(recipe.tile ?? K, K);
  const inputs = inputSide(layer, recipe.tileOrder, tile, batches, gridOf(format).top);
  const register = registerRange(recipe.accumulator as number, 'sign-magnitude');
  const { squares } = bestSplit(
    inputs,
    weightSide(weights, K, tile, gridOf(recipe.weights as FormatName).top),
    tile,
    register,
  );
  return { format, ties: 'even', scale: { kind: 'norm', squares, tile } };
}

/** One batch of a layer's input after a cast. */
export async function castInput(
  backend: Backend,
  layer: Layer,
  { data, dims }: FloatTensor,
  { format, ties, scale }: ActivationCast,
  order: InputOrder = 'channels-first',
): Promise<Float32Array> {
  const grid = gridOf(format, ties);
  if (scale.kind === 'norm') return normCodes(layer, order, floatTensor(data, dims), scale, grid.top, true).codes;
  if (scale.kind === 'static') return castWithScale(backend, data, grid, scale.value);
  const wholeSample = scale.kind === 'token' && layer.conv;
  const axis = wholeSample ? { length: sizeOf(dims.slice(1)), inner: 1 } : inputChannels(layer, dims);
  const block = scale.kind === 'block' ? Math.min(scale.size, axis.length) : axis.length;
  return castInBlocks(backend, data, grid, { ...axis, block });
}

/** Sets the rounding from the batches, and the [K, C] weights of the layers that read them. */
export function chooseRounding(
  backend: Backend,
  plan: LayerPlan,
  batches: FloatTensor[],
  weights: Float32Array[] = [],
): InputRounding {
  const { layer, recipe } = plan;
  const integer = recipe.activationScale === 'static' && integerFormat(recipe.activations);
  const activation = integer ? chooseStatic(plan, batches, weights, integer) : null;
  const isCast = !activation && recipe.activations !== 'float';
  const cast = !isCast ? null : capsNorm(recipe) ? chooseCap(plan, batches, weights) : chooseCast(batches, recipe);
  return roundingWith(backend, { layer, order: recipe.tileOrder, activation, cast });
}

/** The rounding that an earlier `chooseRounding` set. */
export function roundingWith(
  backend: Backend,
  { layer, order, activation: quantizer, cast }: Pick<QuantizedLayer, 'layer' | 'order' | 'activation' | 'cast'>,
): InputRounding {
  async function round(batch: FloatTensor, room?: (length: number) => Float32Array): Promise<FloatTensor> {
    if (quantizer) return floatTensor(fakeQuantize(batch.data, quantizer, room?.(sizeOf(batch.dims))), batch.dims);
    return cast ? floatTensor(await castInput(backend, layer, batch, cast, order), batch.dims) : batch;
  }
  return { quantizer, cast, round };
}
