// Writes NumPy's files. Their readers are in `data/`.
import { zipSync } from 'fflate';
import type { Tensor, Tensors, TensorType } from './tensor';

export const NPY_MAGIC = [0x93, 0x4e, 0x55, 0x4d, 0x50, 0x59];

const HEADER_ALIGNMENT = 64;

/** NumPy's kind and item size for each type. */
export const NPY_TYPES: Record<TensorType, string> = {
  float32: 'f4',
  float64: 'f8',
  int64: 'i8',
  uint64: 'u8',
  int32: 'i4',
  uint32: 'u4',
  int16: 'i2',
  uint16: 'u2',
  int8: 'i1',
  uint8: 'u1',
  bool: 'b1',
};

export function writeNpy({ type, dims, data }: Tensor): Uint8Array<ArrayBuffer> {
  const descr = (data.BYTES_PER_ELEMENT === 1 ? '|' : '<') + NPY_TYPES[type];
  const shape = dims.length === 1 ? `${dims[0]},` : dims.join(', ');
  const text = `{'descr': '${descr}', 'fortran_order': False, 'shape': (${shape}), }`;
  const offset = Math.ceil((10 + text.length + 1) / HEADER_ALIGNMENT) * HEADER_ALIGNMENT;
  const bytes = new Uint8Array(offset + data.byteLength);
  bytes.set([...NPY_MAGIC, 1, 0]);
  new DataView(bytes.buffer).setUint16(8, offset - 10, true);
  bytes.set(new TextEncoder().encode(`${text.padEnd(offset - 11)}\n`), 10);
  bytes.set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength), offset);
  return bytes;
}

export function writeNpz(arrays: Tensors): Uint8Array<ArrayBuffer> {
  const members = Object.entries(arrays).map(([name, tensor]) => [`${name}.npy`, writeNpy(tensor)] as const);
  // A fixed date, so that the same arrays give the same bytes.
  return zipSync(Object.fromEntries(members), { mtime: new Date(2000, 0, 1) }) as Uint8Array<ArrayBuffer>;
}
