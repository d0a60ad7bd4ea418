import { floatTensor, sizeOf, type FloatTensor, type Tensor } from '../base/tensor';
import { graphOf } from '../onnx/codec';
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { soleReaders } from '../onnx/graph';
import { operatorOf } from '../onnx/nodes';
import type { Layer, Model } from './types';
import { constantsOf, nodeOf } from './weight-store';

export interface Bias {
  tensor: Tensor;
  /** The node that adds it: the layer's own, or the Add that alone follows a MatMul. */
  node: NodeProto;
}

export function biasFinder(model: Model): (layer: Layer) => Bias | null {
  const constant = constantsOf(model);
  const soleReader = soleReaders(graphOf(model.proto));
  return (layer) => {
    const own = nodeOf(model, layer);
    const node = layer.op === 'MatMul' ? soleReader(own.output[0]) : own;
    if (!node || (node !== own && operatorOf(node) !== 'Add')) return null;
    const tensor = constant(node === own ? own.input[2] : node.input[node.input[0] === own.output[0] ? 1 : 0]);
    return tensor && { tensor, node };
  };
}

/**
 * A fresh copy of a bias, broadcast so that its last axis runs over all `channels`, with `change` applied to each
 * element. An absent bias counts as zeros.
 */
export function mapBias(
  bias: Tensor | null,
  channels: number,
  change: (value: number, channel: number) => number,
): FloatTensor {
  const dims = [...(bias?.dims.slice(0, -1) ?? []), channels];
  const width = bias?.dims.at(-1) ?? 1;
  const data = Float32Array.from({ length: sizeOf(dims) }, (_, i) => {
    const value = bias?.data[Math.floor(i / channels) * width + (i % width)] ?? 0;
    return change(Number(value), i % channels);
  });
  return floatTensor(data, dims);
}

/** A layer's bias where that is one number for each channel, and zeros otherwise. */
export function channelBias(model: Model, layer: Layer): Float32Array {
  const bias = biasFinder(model)(layer)?.tensor ?? null;
  const { data } = mapBias(bias, layer.outputs, (value) => value);
  return data.length === layer.outputs ? data : new Float32Array(layer.outputs);
}
