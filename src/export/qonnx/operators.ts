/** QONNX's quantizers. They take floats to floats, so a weight is stored as code times scale and rounded again. */
import { disposable } from '../../base/memory';
import { floatTensor, type FloatTensor } from '../../base/tensor';
import { channelAxis } from '../../model/weights';
import type { ActivationQuantizer } from '../../numerics/activation';
import { dequantize } from '../../numerics/dequantize';
import type { GraphBuilder } from '../../onnx/builder';
import { withFields } from '../../onnx/codec';
import { makeNode, type Attributes } from '../../onnx/nodes';
import { computedTensor, DataType, floatScalar } from '../../onnx/tensors';
import { scalesEvery } from '../packing';
import type { CodedWeights, QuantizedLayer } from '../types';
import { addNativeLayout, addWeight, toNative } from '../weights';

export const QONNX_DOMAIN = 'qonnx.custom_op.general';

function addOperator(builder: GraphBuilder, op: string, hint: string, inputs: string[], given?: Attributes): string {
  const name = builder.uniqueName(hint);
  builder.add(withFields(makeNode(op, inputs, [name], given, name), { domain: QONNX_DOMAIN }));
  return name;
}

interface IntegerGrid {
  scale: FloatTensor;
  zeroPoint: number;
  bits: number;
  signed: boolean;
  narrow: boolean;
}

/** The operator's newer name is IntQuant. Old and new versions of qonnx both read this one. */
function addQuant(builder: GraphBuilder, hint: string, x: string, grid: IntegerGrid): string {
  const inputs = [
    x,
    builder.constant(`${hint}_scale`, grid.scale),
    builder.constant(`${hint}_zero_point`, floatScalar(grid.zeroPoint)),
    builder.constant(`${hint}_bits`, floatScalar(grid.bits)),
  ];
  const attributes = { signed: Number(grid.signed), narrow: Number(grid.narrow), rounding_mode: 'ROUND' };
  return addOperator(builder, 'Quant', `${hint}_quant`, inputs, attributes);
}

export function addInputQuant(builder: GraphBuilder, input: string, quantizer: ActivationQuantizer): string {
  const scale = floatTensor(Float32Array.of(quantizer.scale), []);
  return addQuant(builder, input, input, { ...quantizer, scale, narrow: false });
}

function addWeightQuant(
  builder: GraphBuilder,
  hint: string,
  { bits, levels }: CodedWeights,
  [dims, values]: [number[], () => Float32Array],
  scale: FloatTensor,
): string {
  const stored = builder.initializer(computedTensor(hint, DataType.FLOAT, dims, values));
  if (!levels) return addQuant(builder, hint, stored, { scale, zeroPoint: 0, bits, signed: true, narrow: true });
  if (levels.length !== 2 || levels[0] !== -levels[1]) throw new Error(`QONNX has no quantizer for ${hint}`);
  const sizes = scale.data.map((value) => value * levels[1]);
  const size = builder.constant(`${hint}_scale`, floatTensor(sizes, scale.dims));
  return addOperator(builder, 'BipolarQuant', `${hint}_quant`, [stored, size]);
}

function commonDivisor(a: number, b: number): number {
  return b === 0 ? a : commonDivisor(b, a % b);
}

/** Adds a layer's weight behind its quantizer, and returns the name of the result in the node's own layout. */
export function addQonnxWeight(builder: GraphBuilder, quantized: QuantizedLayer): string {
  const { layer, order, weights } = quantized;
  if ('values' in weights) return addWeight(builder, quantized);
  const { inputs: K, outputs: C, weightDims } = layer;
  const { scales, groupSize } = weights;
  const hint = `${layer.name}_weight`;
  const values = (): Float32Array => disposable(dequantize(weights, C));
  if (groupSize >= K) {
    const dims = weightDims.map((size, axis) => (axis === channelAxis(layer) ? size : 1));
    const single = scales.every((scale) => scale === scales[0]);
    const scale = single ? floatTensor(scales.slice(0, 1), []) : floatTensor(scales, dims);
    return addWeightQuant(builder, hint, weights, [weightDims, () => toNative(layer, values(), order)], scale);
  }
  // A scale is broadcast, so each run of inputs that shares one needs an axis, and all runs the same length.
  const run = commonDivisor(K, groupSize);
  const scale = floatTensor(scalesEvery(weights, C, run), [K / run, 1, C]);
  const rounded = addWeightQuant(builder, hint, weights, [[K / run, run, C], values], scale);
  return addNativeLayout(builder, rounded, layer, order);
}
