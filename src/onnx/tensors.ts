import { create } from '@bufbuild/protobuf';
import { computed, inMemory, readAll, type ByteSource } from '../base/bytes';
import { InputError } from '../base/errors';
import { discard, disposable } from '../base/memory';
import { floatTensor, isSoundShape, lazyTensor, sizeOf, type Tensor, type TensorType } from '../base/tensor';
import { withFields } from './codec';
import { TensorProtoSchema, type TensorProto } from './generated/onnx_pb';
import { fromBfloat16, fromFloat16 } from './half';
import { firstNonFinite } from './scan';

export const DataType = {
  FLOAT: 1,
  UINT8: 2,
  INT8: 3,
  UINT16: 4,
  INT16: 5,
  INT32: 6,
  INT64: 7,
  STRING: 8,
  BOOL: 9,
  FLOAT16: 10,
  DOUBLE: 11,
  UINT32: 12,
  UINT64: 13,
  BFLOAT16: 16,
  UINT4: 21,
  INT4: 22,
  UINT2: 25,
  INT2: 26,
} as const;

/** The float types besides float32. */
export const OTHER_FLOATS: readonly number[] = [DataType.FLOAT16, DataType.BFLOAT16, DataType.DOUBLE];

interface ArrayType {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): Tensor['data'];
  BYTES_PER_ELEMENT: number;
}

type TypedField = 'floatData' | 'doubleData' | 'int32Data' | 'int64Data' | 'uint64Data';

const PLAIN: Record<TensorType, { code: number; array: ArrayType; field: TypedField }> = {
  float32: { code: DataType.FLOAT, array: Float32Array, field: 'floatData' },
  float64: { code: DataType.DOUBLE, array: Float64Array, field: 'doubleData' },
  int64: { code: DataType.INT64, array: BigInt64Array, field: 'int64Data' },
  uint64: { code: DataType.UINT64, array: BigUint64Array, field: 'uint64Data' },
  int32: { code: DataType.INT32, array: Int32Array, field: 'int32Data' },
  uint32: { code: DataType.UINT32, array: Uint32Array, field: 'uint64Data' },
  int16: { code: DataType.INT16, array: Int16Array, field: 'int32Data' },
  uint16: { code: DataType.UINT16, array: Uint16Array, field: 'int32Data' },
  int8: { code: DataType.INT8, array: Int8Array, field: 'int32Data' },
  uint8: { code: DataType.UINT8, array: Uint8Array, field: 'int32Data' },
  bool: { code: DataType.BOOL, array: Uint8Array, field: 'int32Data' },
};

/** Types with several elements to a byte, the first in the lowest bits. */
const PACKED: Partial<Record<number, { bits: number; signed: boolean }>> = {
  [DataType.INT4]: { bits: 4, signed: true },
  [DataType.UINT4]: { bits: 4, signed: false },
  [DataType.INT2]: { bits: 2, signed: true },
  [DataType.UINT2]: { bits: 2, signed: false },
};

export type PackedType = (typeof DataType)['INT4' | 'UINT4' | 'INT2' | 'UINT2'];

export function dataTypeOf(type: TensorType): number {
  return PLAIN[type].code;
}

/** Null for a type that has no array of its own in host memory. */
export function tensorTypeOf(dataType: number): TensorType | null {
  return (Object.keys(PLAIN) as TensorType[]).find((type) => PLAIN[type].code === dataType) ?? null;
}

export function dataTypeName(dataType: number): string {
  const entry = Object.entries(DataType).find(([, code]) => code === dataType);
  return entry ? entry[0].toLowerCase() : `ONNX type ${dataType}`;
}

export function isFloatType(dataType: number): boolean {
  return dataType === DataType.FLOAT || OTHER_FLOATS.includes(dataType);
}

export function isHalf(dataType: number): boolean {
  return dataType === DataType.FLOAT16 || dataType === DataType.BFLOAT16;
}

export function isReadable(dataType: number): boolean {
  return dataType in PACKED || isHalf(dataType) || tensorTypeOf(dataType) !== null;
}

/** The bytes that a tensor's elements take in raw form. */
export function storedBytes(proto: TensorProto): number {
  const type = tensorTypeOf(proto.dataType);
  const half = isHalf(proto.dataType);
  const bits = type ? 8 * PLAIN[type].array.BYTES_PER_ELEMENT : (PACKED[proto.dataType]?.bits ?? (half ? 16 : 8));
  return Math.ceil((sizeOf(proto.dims.map(Number)) * bits) / 8);
}

/** A tensor of any plain type from numbers. Fractions are cut off for the integer types. */
export function tensorFrom(type: TensorType, values: ArrayLike<number | bigint>, dims: readonly number[]): Tensor {
  const { array } = PLAIN[type];
  const data = new array(new ArrayBuffer(values.length * array.BYTES_PER_ELEMENT), 0, values.length);
  const wide = type === 'int64' || type === 'uint64';
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (wide) data[i] = typeof value === 'bigint' ? value : BigInt(Math.trunc(value));
    else data[i] = type === 'bool' ? Number(Number(value) !== 0) : Number(value);
  }
  return { type, dims, data } as Tensor;
}

export function int64Vector(values: readonly (number | bigint)[]): Tensor {
  return tensorFrom('int64', values, [values.length]);
}

export function floatScalar(value: number): Tensor {
  return floatTensor(Float32Array.of(value), []);
}

export function isExternal({ dataLocation }: TensorProto): boolean {
  return dataLocation === 1;
}

/** An initializer whose raw data is read when it is needed. Copies made by `withFields` keep it. */
type Deferred = TensorProto & { deferred?: ByteSource };

export function deferredData(proto: TensorProto): ByteSource | undefined {
  return (proto as Deferred).deferred;
}

/** The tensor with this raw data in place of its own, which stays where it is. Only for a model's own initializers. */
export function withData(proto: TensorProto, source: ByteSource): TensorProto {
  const { resident } = source;
  return withFields<Deferred>(
    proto,
    resident ? { rawData: resident, deferred: undefined } : { rawData: new Uint8Array(), deferred: source },
  );
}

/** A tensor whose raw data `make` computes whenever it is needed. */
export function computedTensor(
  name: string,
  dataType: number,
  dims: readonly number[],
  make: () => ArrayBufferView,
): TensorProto {
  const proto = create(TensorProtoSchema, { name, dims: dims.map(BigInt), dataType });
  return withData(proto, computed(storedBytes(proto), make));
}

/** Whether the data, raw or in a typed field, has the length that the shape asks for. */
function isFilled(proto: TensorProto): boolean {
  const size = deferredData(proto)?.size ?? proto.rawData.length;
  if (size > 0) return size === storedBytes(proto);
  if (proto.dataType in PACKED) return proto.int32Data.length === storedBytes(proto);
  return proto[PLAIN[tensorTypeOf(proto.dataType) ?? 'uint16'].field].length === sizeOf(proto.dims.map(Number));
}

function checkData(proto: TensorProto, isHere: boolean): void {
  const isSound = isSoundShape(proto.dims.map(Number));
  if (isSound && (!isHere || isFilled(proto))) return;
  throw new InputError(`the data of tensor "${proto.name}" does not match its shape [${proto.dims.join(', ')}]`);
}

/** Refuses a shape that no tensor can have, or that the tensor's own data does not fill. */
export function checkTensor(proto: TensorProto): void {
  checkData(proto, isReadable(proto.dataType) && !isExternal(proto));
}

function unpack(proto: TensorProto, dims: number[], bits: number, signed: boolean): Tensor {
  const bytes = proto.rawData.length > 0 ? proto.rawData : proto.int32Data;
  const data = new Int8Array(sizeOf(dims));
  for (let at = 0, i = 0; at < bytes.length; at++) {
    for (let shift = 32 - bits; shift >= 24 && i < data.length; shift -= bits) {
      const top = bytes[at] << shift;
      data[i++] = signed ? top >> (32 - bits) : top >>> (32 - bits);
    }
  }
  return signed ? { type: 'int8', dims, data } : { type: 'uint8', dims, data: new Uint8Array(data.buffer) };
}

const scanned = new WeakSet<ByteSource>();

/** A model's deferred weights are not read when it is opened, so NaN among them is refused here. */
function readDeferred(proto: TensorProto, source: ByteSource): Tensor['data'] {
  const raw = readAll(source);
  const { data } = readTensor(withData(proto, inMemory(raw)));
  if (data.buffer !== raw.buffer) discard(raw);
  if (data instanceof Float32Array && !scanned.has(source) && firstNonFinite(data) >= 0 && data.includes(NaN)) {
    throw new InputError(`tensor "${proto.name}" holds NaN`);
  }
  scanned.add(source);
  return data.buffer === raw.buffer ? data : disposable(data);
}

/**
 * The result may share memory with `proto`: do not write to it. 2-bit and 4-bit types come out as 8-bit ones, and
 * 16-bit floats as float32. Deferred data is read when it is first used.
 */
export function readTensor(proto: TensorProto): Tensor {
  checkData(proto, isReadable(proto.dataType));
  const dims = proto.dims.map(Number);
  const packed = PACKED[proto.dataType];
  const source = deferredData(proto);
  const read = packed
    ? packed.signed
      ? 'int8'
      : 'uint8'
    : isHalf(proto.dataType)
      ? 'float32'
      : tensorTypeOf(proto.dataType);
  if (source && read) return lazyTensor(read, dims, () => readDeferred(proto, source));
  if (packed) return unpack(proto, dims, packed.bits, packed.signed);
  if (isHalf(proto.dataType)) {
    const bits = readTensor(withFields(proto, { dataType: DataType.UINT16 })).data as Uint16Array;
    return floatTensor(proto.dataType === DataType.FLOAT16 ? fromFloat16(bits) : fromBfloat16(bits), dims);
  }
  const type = tensorTypeOf(proto.dataType);
  if (!type) throw new InputError(`tensor "${proto.name}" is ${dataTypeName(proto.dataType)}, which is not supported`);

  const { array, field } = PLAIN[type];
  if (proto.rawData.length === 0) return tensorFrom(type, proto[field], dims);
  const aligned = proto.rawData.byteOffset % array.BYTES_PER_ELEMENT === 0;
  const raw = aligned ? proto.rawData : new Uint8Array(proto.rawData);
  return { type, dims, data: new array(raw.buffer, raw.byteOffset, sizeOf(dims)) } as Tensor;
}

/** Shares memory with `tensor`. */
export function makeTensor(name: string, { type, dims, data }: Tensor): TensorProto {
  const rawData = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  return create(TensorProtoSchema, { name, dims: dims.map(BigInt), dataType: dataTypeOf(type), rawData });
}

export function makePackedTensor(
  name: string,
  dataType: PackedType,
  dims: readonly number[],
  codes: Int8Array | Uint8Array,
): TensorProto {
  const format = PACKED[dataType];
  if (!format) throw new Error(`${dataTypeName(dataType)} is not a packed type`);
  const { bits, signed } = format;
  const perByte = 8 / bits;
  const mask = 2 ** bits - 1;
  const min = signed ? -(2 ** (bits - 1)) : 0;
  const rawData = new Uint8Array(Math.ceil(codes.length / perByte));
  for (let at = 0, i = 0; i < codes.length; at++) {
    let byte = 0;
    for (let shift = 0; shift < 8 && i < codes.length; shift += bits, i++) {
      if (codes[i] < min || codes[i] > min + mask) throw new RangeError(`${codes[i]} is not ${dataTypeName(dataType)}`);
      byte |= (codes[i] & mask) << shift;
    }
    rawData[at] = byte;
  }
  return create(TensorProtoSchema, { name, dims: dims.map(BigInt), dataType, rawData });
}
