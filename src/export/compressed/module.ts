/** One linear module as compressed-tensors stores it. PyTorch's weights are [C, K], the transpose of ours. */
import { permute } from '../../onnx/layout';
import type { WeightFormat } from '../../numerics/formats';
import { packRows } from '../packing';
import type { CodedWeights, QuantizedLayer } from '../types';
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
  return { dtype: 'F32', dims, data };
}

function storeInput({ activation, cast }: QuantizedLayer): [Arguments | null, Parameters] {
  const scaleOf = (value: number): Parameters => ({ input_scale: floatEntry(Float32Array.of(value), [1]) });
  if (activation) {
    const { bits, signed, scale, zeroPoint } = activation;
    // The library's integers are all signed: unsigned codes and their zero point move down by half the range.
    const zero = { dtype: 'I8', dims: [1], data: Int8Array.of(zeroPoint - 2 ** (bits - 1)) };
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
  { codes, levels, bits }: CodedWeights,
  [C, K]: number[],
  name: WeightFormat,
  weightOnly: boolean,
): [Scheme['format'], bits: number, Parameters] {
  if (name === 'mxfp4_e2m1') {
    const data = packRows(codes, C, 4, K / 2, signMagnitude(4));
    return ['mxfp4-pack-quantized', 4, { weight_packed: { dtype: 'U8', dims: [C, K / 2], data } }];
  }
  if (name === 'fp8_e4m3') {
    const data = packRows(codes, C, 8, K, signMagnitude(8));
    return ['float-quantized', 8, { weight: { dtype: 'F8_E4M3', dims: [C, K], data } }];
  }
  if (levels) throw new Error(`compressed-tensors has no ${name} weights`);
  // Some versions of vLLM ignore the activations of a packed layer.
  if (!weightOnly) {
    return ['int-quantized', bits, { weight: { dtype: 'I8', dims: [C, K], data: permute(codes, [K, C], [1, 0]) } }];
  }
  const width = packedWidth(bits);
  const words = Math.ceil((K * width) / 32);
  const data = packRows(codes, C, width, 4 * words, (code) => code + 2 ** (width - 1));
  const shape = { dtype: 'I64', dims: [2], data: BigInt64Array.of(BigInt(C), BigInt(K)) };
  return ['pack-quantized', width, { weight_packed: { dtype: 'I32', dims: [C, words], data }, weight_shape: shape }];
}

/** The scheme and the parameters, all but the bias, of a layer whose weights have the format `name`. */
export function storeModule(quantized: QuantizedLayer, name: WeightFormat): [Scheme | null, Parameters] {
  const { layer, weights, transform } = quantized;
  const { inputs: K, outputs: C } = layer;
  if (transform) throw new Error(`compressed-tensors cannot hold the transform of ${layer.name}`);
  if ('values' in weights) return [null, { weight: floatEntry(permute(weights.values, [K, C], [1, 0]), [C, K]) }];

  const [input, inputParameters] = storeInput(quantized);
  const [format, bits, codes] = storeCodes(weights, [C, K], name, !input);
  const groups = weights.scales.length / C;
  const scales = permute(weights.scales, [groups, C], [1, 0]);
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
  const scale: Entry = microscaled
    ? { dtype: 'U8', dims: [C, groups], data: Uint8Array.from(scales, (s) => Math.round(Math.log2(s)) + E8M0_BIAS) }
    : floatEntry(scales, [C, groups]);
  return [scheme, { ...codes, weight_scale: scale, ...inputParameters }];
}
