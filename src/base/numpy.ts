// Writes NumPy's files. Their readers are in `data/`.
import { bytesIn, inMemory, joined, readAll, type ByteSource } from './bytes';
import type { Job } from './job';
import type { Tensor, Tensors, TensorType } from './tensor';
import { zipSources } from './zip';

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

/** A tensor whose elements need not be in memory. */
export interface LazyTensor extends Pick<Tensor, 'type' | 'dims'> {
  content: ByteSource;
}

function npySource(tensor: Tensor | LazyTensor): ByteSource {
  const { type, dims } = tensor;
  const descr = (NPY_TYPES[type].endsWith('1') ? '|' : '<') + NPY_TYPES[type];
  const shape = dims.length === 1 ? `${dims[0]},` : dims.join(', ');
  const text = `{'descr': '${descr}', 'fortran_order': False, 'shape': (${shape}), }`;
  const offset = Math.ceil((10 + text.length + 1) / HEADER_ALIGNMENT) * HEADER_ALIGNMENT;
  const header = new Uint8Array(offset);
  header.set([...NPY_MAGIC, 1, 0]);
  new DataView(header.buffer).setUint16(8, offset - 10, true);
  header.set(new TextEncoder().encode(`${text.padEnd(offset - 11)}\n`), 10);
  return joined([inMemory(header), 'content' in tensor ? tensor.content : bytesIn(tensor.data)]);
}

export function npzSource(arrays: Record<string, Tensor | LazyTensor>, job: Job = {}): Promise<ByteSource> {
  const members = Object.entries(arrays).map(([name, tensor]) => ({ name: `${name}.npy`, content: npySource(tensor) }));
  return zipSources(members, job);
}

export function writeNpy(tensor: Tensor): Uint8Array<ArrayBuffer> {
  return readAll(npySource(tensor)) as Uint8Array<ArrayBuffer>;
}

export async function writeNpz(arrays: Tensors): Promise<Uint8Array<ArrayBuffer>> {
  return readAll(await npzSource(arrays)) as Uint8Array<ArrayBuffer>;
}
