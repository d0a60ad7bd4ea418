// How a layer's input is rounded, once it has been smoothed and rotated.
import { floatTensor, sizeOf, type FloatTensor } from '../../base/tensor';
import type { Backend } from '../../compute/backend';
import { fakeQuantize } from '../../compute/host/scans';
import { chooseQuantizer, distributionOf, inputSummary, type Distribution } from '../../methods/activation-range';
import { derived } from '../../methods/cache';
import { rangeScale } from '../../methods/cast-scale';
import { castInBlocks, castWithScale } from '../../methods/transforms/rotation';
import { inputChannels } from '../../model/rows';
import type { Layer } from '../../model/types';
import { type ActivationCast, type ActivationQuantizer } from '../../numerics/activation';
import { integerFormat, type FormatName } from '../../numerics/formats';
import { gridOf, scaleFor } from '../../numerics/grid';
import { activationBlock } from '../../recipe/layout';
import type { LayerPlan } from '../../recipe/plan';
import type { Recipe } from '../../recipe/recipe';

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
  return { format, ties, scale: { kind: 'static', value } };
}

/** One batch of a layer's input after a cast. */
export function castInput(
  backend: Backend,
  layer: Layer,
  { data, dims }: FloatTensor,
  { format, ties, scale }: ActivationCast,
): Promise<Float32Array> {
  const grid = gridOf(format, ties);
  if (scale.kind === 'static') return castWithScale(backend, data, grid, scale.value);
  const wholeSample = scale.kind === 'token' && layer.conv;
  const axis = wholeSample ? { length: sizeOf(dims.slice(1)), inner: 1 } : inputChannels(layer, dims);
  const block = scale.kind === 'block' ? Math.min(scale.size, axis.length) : axis.length;
  return castInBlocks(backend, data, grid, { ...axis, block });
}

/** Sets the rounding from the batches. */
export function chooseRounding(backend: Backend, { layer, recipe }: LayerPlan, batches: FloatTensor[]): InputRounding {
  if (recipe.activations === 'float') return roundingWith(backend, layer, null, null);
  const integer = integerFormat(recipe.activations);
  if (integer && recipe.activationScale === 'static') {
    return roundingWith(
      backend,
      layer,
      chooseQuantizer(distributionFor(batches), integer, recipe.activationRange),
      null,
    );
  }
  return roundingWith(backend, layer, null, chooseCast(batches, recipe));
}

/** The rounding that an earlier `chooseRounding` set. */
export function roundingWith(
  backend: Backend,
  layer: Layer,
  quantizer: ActivationQuantizer | null,
  cast: ActivationCast | null,
): InputRounding {
  async function round(batch: FloatTensor, room?: (length: number) => Float32Array): Promise<FloatTensor> {
    if (quantizer) return floatTensor(fakeQuantize(batch.data, quantizer, room?.(sizeOf(batch.dims))), batch.dims);
    return cast ? floatTensor(await castInput(backend, layer, batch, cast), batch.dims) : batch;
  }
  return { quantizer, cast, round };
}
