// A layer's operands as ONNX Runtime's integer kernels take them: unsigned activations, and weights of a byte.
import { floatTensor } from '../../base/tensor';
import { codeRange } from '../../numerics/accumulator';
import type { ActivationQuantizer } from '../../numerics/activation';
import type { GraphBuilder } from '../../onnx/builder';
import { computedTensor, DataType, floatScalar, tensorFrom } from '../../onnx/tensors';
import type { CodedWeights, QuantizedLayer } from '../types';

/** x ≈ scale · (byte − zeroPoint), with the bytes in [low, high]. */
export interface Bytes {
  scale: number;
  zeroPoint: number;
  low: number;
  high: number;
}

/** Signed codes move up by half their range. */
export function bytesOf({ bits, signed, scale, zeroPoint }: ActivationQuantizer): Bytes {
  const { min, max } = codeRange(bits, signed);
  return { scale, zeroPoint: zeroPoint - min, low: 0, high: max - min };
}

export function gridNames(
  builder: GraphBuilder,
  hint: string,
  { scale, zeroPoint }: Bytes,
): [scale: string, zeroPoint: string] {
  return [
    builder.constant(`${hint}_scale`, floatScalar(scale)),
    builder.constant(`${hint}_zero_point`, tensorFrom('uint8', [zeroPoint], [])),
  ];
}

/** Without VNNI, the kernel for signed weights adds two products in 16 saturating bits. */
export function mayPairsSaturate({ weights, activation }: QuantizedLayer): boolean {
  return 'codes' in weights && !!activation && 2 * bytesOf(activation).high * (2 ** (weights.bits - 1) - 1) > 32767;
}

/** Adds the weight, its scales and its zero point. Unsigned weights get the kernel that is exact. */
export function addWeightBytes(
  builder: GraphBuilder,
  quantized: QuantizedLayer,
  dims: number[],
  codes: () => Int8Array,
): [weight: string, scales: string, zeroPoint: string] {
  const [hint, { scales }, unsigned] = [
    `${quantized.layer.name}_weight`,
    quantized.weights as CodedWeights,
    mayPairsSaturate(quantized),
  ];
  const bytes = unsigned ? (): Uint8Array => Uint8Array.from(codes(), (code) => code + 128) : codes;
  return [
    builder.initializer(computedTensor(`${hint}_codes`, unsigned ? DataType.UINT8 : DataType.INT8, dims, bytes)),
    builder.constant(`${hint}_scale`, floatTensor(scales, [scales.length])),
    builder.constant(`${hint}_zero_point`, unsigned ? tensorFrom('uint8', [128], []) : tensorFrom('int8', [0], [])),
  ];
}
