import { floatTensor } from '../base/tensor';
import type { GraphBuilder } from '../model/onnx/builder';
import { DataType, floatScalar, int64Vector, makePackedTensor, tensorFrom } from '../model/onnx/tensors';
import { channelAxis, nativeLayout, nativeWeights } from '../model/weights';
import { codeRange } from '../numerics/accumulator';
import type { ActivationQuantizer } from '../numerics/activation';
import type { QuantizedLayer } from './types';

function addCodes(builder: GraphBuilder, hint: string, bits: number, dims: number[], data: Int8Array): string {
  return bits <= 4
    ? builder.initializer(makePackedTensor(hint, DataType.INT4, dims, data))
    : builder.constant(hint, { type: 'int8', dims, data });
}

/** Adds a layer's codes and scales, and returns the name of the dequantized weight in the node's own layout. */
export function addWeight(builder: GraphBuilder, { layer, order, weights }: QuantizedLayer): string {
  const { bits, codes, scales, groupSize } = weights;
  const [K, C] = [layer.inputs, layer.outputs];
  const hint = `${layer.name}_weight`;
  if (groupSize >= K) {
    const stored = addCodes(builder, `${hint}_codes`, bits, layer.weightDims, nativeWeights(layer, codes, order));
    const scale = builder.constant(`${hint}_scale`, floatTensor(scales, [C]));
    return builder.node('DequantizeLinear', [stored, scale], { axis: channelAxis(layer) }, hint);
  }
  // Blocks run along one axis, and only [K, C] has all of a channel's inputs on one.
  const stored = addCodes(builder, `${hint}_codes`, bits, [K, C], codes);
  const scale = builder.constant(`${hint}_scale`, floatTensor(scales, [Math.ceil(K / groupSize), C]));
  let weight = builder.node('DequantizeLinear', [stored, scale], { axis: 0, block_size: groupSize }, hint);
  const { dims, perm } = nativeLayout(layer, order);
  // Even a matrix is reshaped: next to its MatMul, ONNX Runtime fuses it into a kernel that refuses blocked scales.
  weight = builder.node('Reshape', [weight, builder.constant(`${hint}_shape`, int64Vector(dims))], {}, hint);
  return channelAxis(layer) === 1 ? weight : builder.node('Transpose', [weight], { perm }, hint);
}

/** Rounds `input` to the quantizer's codes, and returns the name of the dequantized result. */
export function addActivationQuantizer(builder: GraphBuilder, input: string, quantizer: ActivationQuantizer): string {
  const { bits, signed, scale, zeroPoint } = quantizer;
  const code = (hint: string, value: number): string =>
    builder.constant(`${input}_${hint}`, tensorFrom(signed ? 'int8' : 'uint8', [value], []));
  const { min, max } = codeRange(bits, signed);
  const grid = [builder.constant(`${input}_scale`, floatScalar(scale)), code('zero_point', zeroPoint)];
  // The Min changes no code. Without it ONNX Runtime's optimizer pairs the quantizer with the layer before it and
  // rounds that layer's bias, or moves the quantizer across a Reshape and then refuses its own int8 graph.
  const top = builder.constant(`${input}_top`, floatScalar(scale * (max - zeroPoint)));
  const bounded = builder.node('Min', [input, top], {}, `${input}_bounded`);
  let codes = builder.node('QuantizeLinear', [bounded, ...grid], {}, `${input}_codes`);
  if (bits < 8) codes = builder.node('Clip', [codes, code('min', min), code('max', max)], {}, `${input}_clipped`);
  // Given a signed zero point here, the optimizer converts the pair to uint8 and can fail on the way.
  const operands = signed && zeroPoint === 0 ? [codes, grid[0]] : [codes, ...grid];
  return builder.node('DequantizeLinear', operands, {}, `${input}_dequantized`);
}
