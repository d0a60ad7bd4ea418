// Smoothing and rotation: changes to a layer's input that its weights undo.
import { yieldOrCancel, type Job } from '../../base/job';
import { floatTensor, type FloatTensor } from '../../base/tensor';
import type { Backend } from '../../compute/backend';
import { dividedByChannel, raisePeaks } from '../../compute/host/scans';
import { rotated } from '../../methods/transforms/rotation';
import { smoothQuantScales } from '../../methods/transforms/smoothing';
import { groupChannels, inputChannels } from '../../model/rows';
import type { Layer } from '../../model/types';
import type { InputTransform } from '../../numerics/activation';
import type { InputOrder } from '../../onnx/types';
import { wantedRotation } from '../../recipe/layout';
import type { LayerPlan } from '../../recipe/plan';

export function rotationNotes({ layer, recipe, rotation: size }: LayerPlan): string[] {
  const wanted = wantedRotation(recipe);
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
  plans: LayerPlan[],
  weights: Float32Array[],
  float: FloatTensor[],
): InputTransform | null {
  const [{ layer: first, recipe: own, rotation: hadamard }] = plans;
  if (own.smoothing === null) return hadamard > 1 ? { smoothingScales: null, hadamard } : null;
  const inputPeaks = new Float32Array(groupChannels(first) * first.groups);
  const weightPeaks = inputPeaks.slice();
  for (const { data, dims } of float) raisePeaks(inputPeaks, data, inputChannels(first, dims));
  plans.forEach(({ layer }, l) =>
    forEachRun(layer, weights[l], own.tileOrder, (run, channel) => {
      weightPeaks[channel] = run.reduce((most, w) => Math.max(most, Math.abs(w)), weightPeaks[channel]);
    }),
  );
  return { smoothingScales: smoothQuantScales(inputPeaks, weightPeaks, own.smoothing), hadamard };
}

export async function transformInputs(
  backend: Backend,
  layer: Layer,
  batches: FloatTensor[],
  { smoothingScales, hadamard }: InputTransform,
  keep: (tensor: FloatTensor) => FloatTensor,
  job: Job,
): Promise<FloatTensor[]> {
  const result: FloatTensor[] = [];
  for (const { data, dims } of batches) {
    await yieldOrCancel(job);
    const axis = inputChannels(layer, dims);
    const smooth = smoothingScales ? dividedByChannel(data, smoothingScales, axis) : data;
    result.push(keep(floatTensor(await rotated(backend, smooth, { ...axis, block: hadamard }), dims)));
  }
  return result;
}

/** The [K, C] weights that give the same product with the transformed input. */
export function transformWeights(
  backend: Backend,
  layer: Layer,
  weights: Float32Array,
  order: InputOrder,
  { smoothingScales, hadamard }: InputTransform,
): Promise<Float32Array> {
  const scaled = weights.slice();
  if (smoothingScales)
    forEachRun(layer, scaled, order, (run, channel) => run.set(run.map((w) => w * smoothingScales[channel])));
  const length = groupChannels(layer);
  const inner = order === 'channels-last' ? layer.outputs : weights.length / length;
  return rotated(backend, scaled, { length, inner, block: hadamard });
}
