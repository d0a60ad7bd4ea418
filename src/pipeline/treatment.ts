// Smoothing and rotation: changes to a layer's input that its weights undo.
import { checkpoint, type Job } from '../base/job';
import { shelf } from '../base/spill';
import { floatTensor, type FloatTensor } from '../base/tensor';
import type { Backend } from '../compute/backend';
import { rotated, rotationSize } from '../methods/rotation';
import { dividedByChannel, raisePeaks, smoothingDivisors } from '../methods/smoothing';
import { groupChannels, inputChannels } from '../model/rows';
import type { InputOrder, Layer } from '../model/types';
import type { InputTransform } from '../numerics/activation';
import { wantedRotation } from './layout';
import type { Recipe } from './recipe';

/** The size of the layer's Hadamard blocks, under the recipe as it applies to that layer. */
export function rotationOf(layer: Layer, own: Recipe): number {
  return rotationSize(groupChannels(layer), wantedRotation(own));
}

export function rotationNotes(layer: Layer, own: Recipe): string[] {
  const [size, wanted] = [rotationOf(layer, own), wantedRotation(own)];
  if (size === wanted) return [];
  const outcome = size === 1 ? 'not rotated' : `rotated in blocks of ${size}`;
  const where = layer.groups > 1 ? ' in each group' : '';
  return [`${outcome}: ${wanted} does not divide its channel count of ${groupChannels(layer)}${where}`];
}

/** Calls `visit` for each run of a [K, C] matrix whose weights multiply one channel of the input. */
function forEachRun(
  layer: Layer,
  weights: Float32Array,
  order: InputOrder,
  visit: (run: Float32Array, channel: number) => void,
): void {
  const { inputs: K, outputs: C, groups } = layer;
  const [channels, width] = [groupChannels(layer), C / groups];
  for (let k = 0; k < K; k++) {
    const channel = order === 'channels-last' ? k % channels : Math.floor(k / (K / channels));
    for (let g = 0; g < groups; g++) {
      visit(weights.subarray(k * C + g * width, k * C + (g + 1) * width), g * channels + channel);
    }
  }
}

/** One transform for layers that share an input, from their [K, C] weights and its batches in the float model. */
export function chooseTransform(
  layers: Layer[],
  weights: Float32Array[],
  float: FloatTensor[],
  own: Recipe,
): InputTransform | null {
  const [first] = layers;
  const hadamard = rotationOf(first, own);
  if (own.smoothing === null) return hadamard > 1 ? { divisors: null, hadamard } : null;
  const inputPeaks = new Float32Array(groupChannels(first) * first.groups);
  const weightPeaks = inputPeaks.slice();
  for (const { data, dims } of float) raisePeaks(inputPeaks, data, inputChannels(first, dims));
  layers.forEach((layer, l) =>
    forEachRun(layer, weights[l], own.tileOrder, (run, channel) => {
      weightPeaks[channel] = run.reduce((most, w) => Math.max(most, Math.abs(w)), weightPeaks[channel]);
    }),
  );
  return { divisors: smoothingDivisors(inputPeaks, weightPeaks, own.smoothing), hadamard };
}

export async function transformInputs(
  backend: Backend,
  layer: Layer,
  batches: FloatTensor[],
  { divisors, hadamard }: InputTransform,
  job: Job,
): Promise<FloatTensor[]> {
  const result: FloatTensor[] = [];
  for (const { data, dims } of batches) {
    await checkpoint(job);
    const axis = inputChannels(layer, dims);
    const smooth = divisors ? dividedByChannel(data, divisors, axis) : data;
    result.push(shelf().keep(floatTensor(await rotated(backend, smooth, { ...axis, block: hadamard }), dims)));
  }
  return result;
}

/** The [K, C] weights that give the same product with the transformed input. */
export function transformWeights(
  backend: Backend,
  layer: Layer,
  weights: Float32Array,
  order: InputOrder,
  { divisors, hadamard }: InputTransform,
): Promise<Float32Array> {
  const scaled = weights.slice();
  if (divisors) forEachRun(layer, scaled, order, (run, channel) => run.set(run.map((w) => w * divisors[channel])));
  const length = groupChannels(layer);
  const inner = order === 'channels-last' ? layer.outputs : weights.length / length;
  return rotated(backend, scaled, { length, inner, block: hadamard });
}
