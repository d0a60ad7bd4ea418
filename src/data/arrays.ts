import { InputError } from '../base/errors';
import { sizeOf, type Tensor, type TensorType } from '../base/tensor';
import { shapeText } from './messages';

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

/** The values in another type. Refuses NaN, infinities, and any change of value but a float's rounding. */
export function castFinite(tensor: Tensor, type: TensorType, name: string): Tensor {
  const { dims, data } = tensor;
  const result = tensor.type === type ? tensor : zeros(type, dims);
  const rounds = type.startsWith('float');
  const refuse = (index: number, cause: string): never => {
    const [row, ...rest] = dims.map((dim, axis) => Math.floor(index / sizeOf(dims.slice(axis + 1))) % dim);
    const place = rest.length > 0 ? ` at ${shapeText([row, ...rest])}` : '';
    throw new InputError(`${name} holds ${data[index]} in row ${row ?? 0}${place}${cause}`);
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
export function sliceRows<Given extends Tensor>({ type, dims, data }: Given, from: number, to: number): Given {
  const rest = dims.slice(1);
  const stride = sizeOf(rest);
  return { type, dims: [to - from, ...rest], data: data.slice(from * stride, to * stride) } as unknown as Given;
}

function bytesOf({ data }: Tensor): Uint8Array {
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
}

export function zeros(type: TensorType, dims: readonly number[]): Tensor {
  return tensorOver(type, dims, new ArrayBuffer(sizeOf(dims) * ARRAYS[type].BYTES_PER_ELEMENT));
}

/** A tensor whose value at each row-major index is `valueAt(index)`. */
export function tabulate(type: TensorType, dims: readonly number[], valueAt: (index: number) => number): Tensor {
  const tensor = zeros(type, dims);
  for (let i = 0; i < tensor.data.length; i++) {
    if (tensor.type === 'int64' || tensor.type === 'uint64') tensor.data[i] = BigInt(Math.trunc(valueAt(i)));
    else tensor.data[i] = valueAt(i);
  }
  return tensor;
}

/** A copy of these rows along the first axis. */
export function pickRows<Given extends Tensor>(tensor: Given, rows: readonly number[]): Given {
  const picked = zeros(tensor.type, [rows.length, ...tensor.dims.slice(1)]);
  const [from, to] = [bytesOf(tensor), bytesOf(picked)];
  const stride = from.length / tensor.dims[0];
  rows.forEach((row, i) => to.set(from.subarray(row * stride, (row + 1) * stride), i * stride));
  return picked as Given;
}

/** The rows of all the parts, which must agree in type and in every other axis. */
export function joinRows(parts: readonly Tensor[], source: string): Tensor {
  if (parts.length === 1) return parts[0];
  const rowText = ({ type, dims }: Tensor): string => `${type} ${shapeText(['n', ...dims.slice(1)])}`;
  const odd = parts.find((part) => rowText(part) !== rowText(parts[0]) || part.dims.length === 0);
  if (odd) throw new InputError(`${source} is ${rowText(parts[0])} in one file and ${rowText(odd)} in another`);
  const rows = parts.reduce((sum, { dims }) => sum + dims[0], 0);
  const joined = zeros(parts[0].type, [rows, ...parts[0].dims.slice(1)]);
  let offset = 0;
  for (const part of parts) {
    bytesOf(joined).set(bytesOf(part), offset);
    offset += part.data.byteLength;
  }
  return joined;
}
