import { permute } from '../onnx/layout';
import type { InputOrder } from '../onnx/types';
import type { Layer, Model } from './types';
import { weightStore } from './weight-store';

/** The axis of `layer.weightDims` that runs over the C outputs. */
export function channelAxis(layer: Layer): 0 | 1 {
  return layer.op === 'Conv' || layer.op === 'Gather' || layer.transposedWeight ? 0 : 1;
}

/** The native weight's axes in the order in which [K, C] holds them. */
function matrixAxes(layer: Layer, order: InputOrder): number[] {
  if (channelAxis(layer) === 1) return [0, 1];
  const spatial = [...layer.weightDims.keys()].slice(2);
  return order === 'channels-last' ? [...spatial, 1, 0] : [1, ...spatial, 0];
}

/** The way from [K, C] to the native weight: reshape to `dims`, then transpose by `perm`. */
export function nativeLayout(layer: Layer, order: InputOrder): { dims: number[]; perm: number[] } {
  const axes = matrixAxes(layer, order);
  return { dims: axes.map((axis) => layer.weightDims[axis]), perm: axes.map((_, axis) => axes.indexOf(axis)) };
}

/** A fresh copy of the layer's weight as [K, C]. */
export function readWeights(model: Model, layer: Layer, order: InputOrder): Float32Array {
  const weight = weightStore(model).weightOf(layer);
  if (!weight) throw new Error(`${layer.name} is not a layer of ${model.name}`);
  return permute(weight.data, layer.weightDims, matrixAxes(layer, order));
}

/** A fresh copy of a [K, C] matrix in the shape `layer.weightDims`. */
export function nativeWeights<A extends Float32Array | Int8Array>(layer: Layer, matrix: A, order: InputOrder): A {
  const { dims, perm } = nativeLayout(layer, order);
  return permute(matrix, dims, perm);
}
