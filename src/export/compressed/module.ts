/** One linear module as compressed-tensors stores it. PyTorch's weights are [C, K], the transpose of ours. */
import { bytesIn, computed } from '../../base/bytes';
import { discard, disposable } from '../../base/memory';
import { sizeOf } from '../../base/tensor';
import type { Layer } from '../../model/types';
import type { WeightFormat } from '../../numerics/formats';
import { permute } from '../../onnx/layout';
import { packRows } from '../packing';
import type { CodedWeights, FloatWeights, QuantizedLayer } from '../types';
import type { Entry } from './safetensors';

/** The library's QuantizationArgs. It refuses fields that it does not know, so defaults are left out. */
interface Arguments {
  num_bits: number;
  type: 'int' | 'float';
  symmetric: boolean;
  strategy: 'tensor' | 'channel' | 'group' | 'token';
  dynamic: boolean;
  group_size?: number;
  scale_dtype?: string;
}

/** Its QuantizationScheme, less the targets. */
export interface Scheme {
  format: 'pack-quantized' | 'int-quantized' | 'float-quantized' | 'mxfp4-pack-quantized';
  weights: Arguments;
  input_activations: Arguments | null;
}

/** By the last part of their names. */
type Parameters = Record<string, Entry>;

const E8M0_BIAS = 127;

/** The packing of other widths has changed between versions of the library, so codes are widened to these. */
export function packedWidth(bits: number): number {
  return bits <= 4 ? 4 : 8;
}

export function floatEntry(data: Float32Array, dims: readonly number[]): Entry {
  return { dtype: 'F32', dims, data: bytesIn(data) };
}

/** The width that a layer's integer codes are said to have. With 8-bit inputs, only 8 gets a kernel of vLLM's on a GPU. */
export function declaredWidth({ layer, weights, activation, cast }: QuantizedLayer, bits: number): number {
  if (!activation && !cast) return packedWidth(bits);
  const byChannel = 'groupSize' in weights && weights.groupSize >= layer.inputs;
  return byChannel && (activation?.bits === 8 || cast?.format === 'int8') ? 8 : bits;
}

export function shapeEntry(outputs: number, inputs: number): Entry {
  return { dtype: 'I64', dims: [2], data: bytesIn(BigInt64Array.of(BigInt(outputs), BigInt(inputs))) };
}

const ELEMENT_BYTES = { F32: 4, I32: 4, I8: 1, U8: 1, F8_E4M3: 1 };

/** A tensor that is made only while it is written, so that no more than one layer's are in memory. */
function converted<Matrix extends ArrayBufferView>(
  dtype: keyof typeof ELEMENT_BYTES,
  dims: number[],
  fetch: () => Matrix,
  convert: (matrix: Matrix) => ArrayBufferView,
): Entry {
  const make = (): ArrayBufferView => {
    const matrix = fetch();
    const result = disposable(convert(matrix));
    discard(matrix);
    return result;
  };
  return { dtype, dims, data: computed(ELEMENT_BYTES[dtype] * sizeOf(dims), make) };
}

/** From [rows, C] to [C, rows]. */
function transposer(C: number): <Matrix extends Int8Array | Float32Array>(matrix: Matrix) => Matrix {
  return (matrix) => permute(matrix, [matrix.length / C, C], [1, 0]);
}

function storeInput({ activation, cast }: QuantizedLayer): [Arguments | null, Parameters] {
  const scaleOf = (value: number): Parameters => ({ input_scale: floatEntry(Float32Array.of(value), [1]) });
  if (activation) {
    const { bits, signed, scale, zeroPoint } = activation;
    // The library's integers are all signed: unsigned codes and their zero point move down by half the range.
    const zero = { dtype: 'I8', dims: [1], data: bytesIn(Int8Array.of(zeroPoint - 2 ** (bits - 1))) };
    return [
      { num_bits: bits, type: 'int', symmetric: signed, strategy: 'tensor', dynamic: false },
      { ...scaleOf(scale), ...(!signed && { input_zero_point: zero }) },
    ];
  }
  if (!cast) return [null, {}];
  const integerBits = /^int(\d)$/.exec(cast.format)?.[1];
  if (!integerBits && cast.format !== 'fp8_e4m3') throw new Error(`compressed-tensors has no ${cast.format} inputs`);
  const common = { num_bits: Number(integerBits ?? 8), type: integerBits ? 'int' : 'float', symmetric: true } as const;
  return cast.scale.kind === 'static'
    ? [{ ...common, strategy: 'tensor', dynamic: false }, scaleOf(cast.scale.value)]
    : [{ ...common, strategy: 'token', dynamic: true }, {}];
}

/** A small float's code counts its levels away from zero, as do the bits below its sign. */
function signMagnitude(bits: number): (code: number) => number {
  return (code) => (code < 0 ? 2 ** (bits - 1) - code : code);
}

function storeCodes(
  weights: CodedWeights,
  [C, K]: number[],
  name: WeightFormat,
  weightOnly: boolean,
  bits: number,
): [Scheme['format'], bits: number, Parameters] {
  const packed = (dtype: 'U8' | 'F8_E4M3' | 'I32', width: number, pattern: (code: number) => number): Entry => {
    const columns = Math.ceil((K * width) / 8 / ELEMENT_BYTES[dtype]);
    const pack = (codes: Int8Array): Uint8Array => packRows(codes, C, width, columns * ELEMENT_BYTES[dtype], pattern);
    return converted(dtype, [C, columns], () => weights.codes, pack);
  };
  if (name === 'mxfp4_e2m1') return ['mxfp4-pack-quantized', 4, { weight_packed: packed('U8', 4, signMagnitude(4)) }];
  if (name === 'fp8_e4m3') return ['float-quantized', 8, { weight: packed('F8_E4M3', 8, signMagnitude(8)) }];
  if (weights.levels) throw new Error(`compressed-tensors has no ${name} weights`);
  // Some versions of vLLM ignore the activations of a packed layer.
  if (!weightOnly) {
    return ['int-quantized', bits, { weight: converted('I8', [C, K], () => weights.codes, transposer(C)) }];
  }
  const words = packed('I32', bits, (code) => code + 2 ** (bits - 1));
  return ['pack-quantized', bits, { weight_packed: words, weight_shape: shapeEntry(C, K) }];
}

function floatModule({ inputs: K, outputs: C }: Layer, weights: FloatWeights): Parameters {
  return { weight: converted('F32', [C, K], () => weights.values, transposer(C)) };
}

/** The scheme and the parameters, all but the bias, of a layer whose weights have the format `name`. */
export function storeModule(quantized: QuantizedLayer, name: WeightFormat): [Scheme | null, Parameters] {
  const { layer, weights } = quantized;
  const { inputs: K, outputs: C } = layer;
  if ('values' in weights) return [null, floatModule(layer, weights)];

  const [input, inputParameters] = storeInput(quantized);
  const [format, bits, codes] = storeCodes(weights, [C, K], name, !input, declaredWidth(quantized, weights.bits));
  const groups = Math.ceil(K / weights.groupSize);
  const microscaled = format === 'mxfp4-pack-quantized';
  const grouped = microscaled || groups > 1;
  const scheme: Scheme = {
    format,
    weights: {
      num_bits: bits,
      type: weights.levels ? 'float' : 'int',
      symmetric: true,
      strategy: grouped ? 'group' : 'channel',
      dynamic: false,
      ...(grouped && { group_size: weights.groupSize }),
      ...(microscaled && { scale_dtype: 'torch.uint8' }),
    },
    input_activations: input,
  };
  const exponents = (scales: Float32Array): Uint8Array =>
    Uint8Array.from(transposer(C)(scales), (s) => Math.round(Math.log2(s)) + E8M0_BIAS);
  const scale = microscaled
    ? converted('U8', [C, groups], () => weights.scales, exponents)
    : converted('F32', [C, groups], () => weights.scales, transposer(C));
  return [scheme, { ...codes, weight_scale: scale, ...inputParameters }];
}
