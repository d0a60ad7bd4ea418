import { discard, disposable } from '../base/memory';
import { floatTensor } from '../base/tensor';
import type { Layer } from '../model/types';
import { channelAxis, nativeLayout, nativeWeights } from '../model/weights';
import type { GraphBuilder } from '../onnx/builder';
import { computedTensor, DataType, floatScalar, int64Vector, makePackedTensor, tensorFrom } from '../onnx/tensors';
import type { InputOrder } from '../onnx/types';
import type { CodedWeights, QuantizedLayer } from './types';

/** The codes are fetched and packed only when the file is written, so no more than one layer's are in memory. */
function addCodes(builder: GraphBuilder, hint: string, bits: number, dims: number[], codes: () => Int8Array): string {
  if (bits > 4) return builder.initializer(computedTensor(hint, DataType.INT8, dims, codes));
  const pack = (): Uint8Array => {
    const data = codes();
    const { rawData } = makePackedTensor(hint, DataType.INT4, dims, data);
    discard(data);
    return disposable(rawData);
  };
  return builder.initializer(computedTensor(hint, DataType.INT4, dims, pack));
}

/** A copy of a [K, C] matrix in the layer's own layout. The matrix is freed if it was read from disk for this. */
export function toNative<A extends Float32Array | Int8Array>(layer: Layer, matrix: A, order: InputOrder): A {
  const native = disposable(nativeWeights(layer, matrix, order));
  discard(matrix);
  return native;
}

/** The levels of `codes`, which are [K, C], times their scales. */
function addLookup(
  builder: GraphBuilder,
  hint: string,
  codes: string,
  scales: string,
  weights: CodedWeights,
  K: number,
): string {
  const levels = weights.levels as Float32Array;
  const node = (op: string, inputs: string[], attributes = {}): string => builder.node(op, inputs, attributes, hint);
  const integer = (value: number): string => builder.constant(`${hint}_row`, tensorFrom('int64', [value], []));
  // Gather counts a negative index from the end, so in a table that starts at code 0 the codes are the indices.
  const table = levels.map((_, i) => levels[(i + (levels.length >> 1)) % levels.length]);
  // Few runtimes can Cast from INT4.
  const unpacked = node('DequantizeLinear', [codes, builder.constant(`${hint}_one`, floatScalar(1))]);
  const values = node('Gather', [
    builder.constant(`${hint}_levels`, floatTensor(table, [table.length])),
    node('Cast', [unpacked], { to: DataType.INT32 }),
  ]);
  if (weights.groupSize >= K) return node('Mul', [values, scales]);
  const groups = node('Div', [node('Range', [0, K, 1].map(integer)), integer(weights.groupSize)]);
  return node('Mul', [values, node('Gather', [scales, groups])]);
}

/** Brings `weight`, whose elements are in the order of [K, C], into the layout that the layer's node takes. */
export function addNativeLayout(builder: GraphBuilder, weight: string, layer: Layer, order: InputOrder): string {
  const hint = `${layer.name}_weight`;
  const { dims, perm } = nativeLayout(layer, order);
  const shaped = builder.node('Reshape', [weight, builder.constant(`${hint}_shape`, int64Vector(dims))], {}, hint);
  return channelAxis(layer) === 1 ? shaped : builder.node('Transpose', [shaped], { perm }, hint);
}

/** Adds a layer's codes and scales, and returns the name of the dequantized weight in the node's own layout. */
export function addWeight(builder: GraphBuilder, { layer, order, weights }: QuantizedLayer): string {
  const hint = `${layer.name}_weight`;
  if ('values' in weights) {
    return builder.initializer(
      computedTensor(hint, DataType.FLOAT, layer.weightDims, () => toNative(layer, weights.values, order)),
    );
  }
  const { bits, levels, scales, groupSize } = weights;
  const [K, C] = [layer.inputs, layer.outputs];
  if (groupSize >= K && !levels) {
    const stored = addCodes(builder, `${hint}_codes`, bits, layer.weightDims, () =>
      toNative(layer, weights.codes, order),
    );
    const scale = builder.constant(`${hint}_scale`, floatTensor(scales, [C]));
    return builder.node('DequantizeLinear', [stored, scale], { axis: channelAxis(layer) }, hint);
  }
  // Blocks run along one axis, and only [K, C] has all of a channel's inputs on one.
  const stored = addCodes(builder, `${hint}_codes`, bits, [K, C], () => weights.codes);
  const scale = builder.constant(`${hint}_scale`, floatTensor(scales, [Math.ceil(K / groupSize), C]));
  const weight = levels
    ? addLookup(builder, hint, stored, scale, weights, K)
    : builder.node('DequantizeLinear', [stored, scale], { axis: 0, block_size: groupSize }, hint);
  // Even a matrix is reshaped: next to its MatMul, ONNX Runtime fuses it into a kernel that refuses blocked scales.
  return addNativeLayout(builder, weight, layer, order);
}
