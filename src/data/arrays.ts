import { InputError } from '../base/errors';
import { sizeOf, type Tensor, type TensorType } from '../base/tensor';

export const ARRAYS = {
  float32: Float32Array,
  float64: Float64Array,
  int64: BigInt64Array,
  uint64: BigUint64Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int8: Int8Array,
  uint8: Uint8Array,
  bool: Uint8Array,
} as const;

export function tensorOver(type: TensorType, dims: readonly number[], buffer: ArrayBuffer): Tensor {
  return { type, dims, data: new ARRAYS[type](buffer) } as Tensor;
}

export function halfToFloat(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}

/** The values in another type. Refuses NaN, infinities, and any change of value but a float's rounding. */
export function castFinite(tensor: Tensor, type: TensorType, name: string): Tensor {
  const { dims, data } = tensor;
  const result =
    tensor.type === type
      ? tensor
      : tensorOver(type, dims, new ArrayBuffer(data.length * ARRAYS[type].BYTES_PER_ELEMENT));
  const rounds = type.startsWith('float');
  const refuse = (index: number, cause: string): never => {
    throw new InputError(`${name} holds ${data[index]} in row ${Math.floor(index / sizeOf(dims.slice(1)))}${cause}`);
  };
  for (let i = 0; i < data.length; i++) {
    const value = Number(data[i]);
    if (!Number.isFinite(value)) refuse(i, '; every value must be finite');
    if (result === tensor) continue;
    if (!rounds && !Number.isInteger(value)) refuse(i, `, but ${type} takes whole numbers`);
    if (result.type === 'int64' || result.type === 'uint64') result.data[i] = BigInt(data[i]);
    else result.data[i] = type === 'bool' ? Number(value !== 0) : value;
    const stored = Number(result.data[i]);
    if (rounds ? !Number.isFinite(stored) : stored !== value) refuse(i, `, which does not fit in ${type}`);
  }
  return result;
}

/** A copy of the rows from `from` up to `to` along the first axis. */
export function sliceRows({ type, dims, data }: Tensor, from: number, to: number): Tensor {
  const rest = dims.slice(1);
  const stride = sizeOf(rest);
  return { type, dims: [to - from, ...rest], data: data.slice(from * stride, to * stride) } as Tensor;
}
