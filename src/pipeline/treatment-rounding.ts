// How a layer's input is rounded, once it has been smoothed and rotated.
import { checkpoint, type Job } from '../base/job';
import { shelf } from '../base/spill';
import { floatTensor, sizeOf, type FloatTensor } from '../base/tensor';
import type { Backend } from '../compute/backend';
import { chooseQuantizer, histogramOf, type Histogram } from '../methods/activation-range';
import { derived } from '../methods/cache';
import { rangeScale, rootMeanSquare } from '../methods/cast-scale';
import { castInBlocks, castWithScale } from '../methods/rotation';
import { inputChannels } from '../model/rows';
import type { Layer } from '../model/types';
import { fakeQuantize, type ActivationCast, type ActivationQuantizer } from '../numerics/activation';
import { formatOf, integerFormat, type FormatName } from '../numerics/formats';
import { gridOf, scaleFor } from '../numerics/grid';
import type { Recipe } from './recipe';

export interface RoundedInput {
  /** One of these at most. */
  quantizer: ActivationQuantizer | null;
  cast: ActivationCast | null;
  /** The input for each batch, as the layer's product sees it. */
  inputs: FloatTensor[];
}

function activationBlock({ activations, blockSize }: Recipe): number | null {
  const own = formatOf(activations)?.block ?? null;
  return own && (blockSize ?? own);
}

/** All that the rounding takes from a recipe. */
export function roundingKey(own: Recipe): unknown[] {
  const { activations, activationRange, activationScale, ties } = own;
  return [activations, activationRange, activationScale, ties, activationBlock(own)];
}

function histogramFor(batches: FloatTensor[]): Histogram {
  return derived(batches, ['histogram'], () => histogramOf(batches));
}

function chooseCast(batches: FloatTensor[], own: Recipe): ActivationCast {
  const { ties } = own;
  const format = own.activations as FormatName;
  const grid = gridOf(format, ties);
  const sigma = derived(batches, ['rms'], () => rootMeanSquare(batches));
  const size = activationBlock(own);
  if (size !== null) return { format, ties, scale: { kind: 'block', size } };
  if (own.activationScale === 'dynamic') return { format, ties, scale: { kind: 'token' } };
  const value =
    grid.format.scale.kind === 'rms'
      ? scaleFor(grid, sigma)
      : rangeScale(histogramFor(batches), grid, own.activationRange);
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

/** Sets the rounding from the batches, and applies it to them. */
export async function roundInputs(
  backend: Backend,
  layer: Layer,
  batches: FloatTensor[],
  own: Recipe,
  job: Job,
): Promise<RoundedInput> {
  if (own.activations === 'float') return { quantizer: null, cast: null, inputs: batches };
  const integer = integerFormat(own.activations);
  if (integer && own.activationScale === 'static') {
    const quantizer = chooseQuantizer(histogramFor(batches), integer, own.activationRange);
    const inputs: FloatTensor[] = [];
    for (const { data, dims } of batches) {
      await checkpoint(job);
      inputs.push(shelf().keep(floatTensor(fakeQuantize(data, quantizer), dims)));
    }
    return { quantizer, cast: null, inputs };
  }
  const cast = chooseCast(batches, own);
  const inputs: FloatTensor[] = [];
  for (const batch of batches) {
    await checkpoint(job);
    inputs.push(shelf().keep(floatTensor(await castInput(backend, layer, batch, cast), batch.dims)));
  }
  return { quantizer: null, cast, inputs };
}
