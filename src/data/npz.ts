import { InputError } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';
import type { Tensor, Tensors } from '../base/tensor';
import { NotNumbers, readNpy } from './npy';
import { listZip, unpackedSize } from './zip';

const MAX_UNPACKED_BYTES = 2 ** 31;
const SNIFF_BYTES = 4096;

export function isZip(bytes: Uint8Array): boolean {
  // A member's header, or the end record of an empty archive.
  return bytes[0] === 0x50 && bytes[1] === 0x4b && (bytes[2] === 3 || bytes[2] === 5) && bytes[3] === bytes[2] + 1;
}

export async function readWhole(file: SourceFile): Promise<Uint8Array> {
  if (file.blob.size >= MAX_UNPACKED_BYTES) throw new InputError(`${file.name}: over 2 GiB; use fewer samples`);
  return readBytes(file);
}

/** Whether a zip archive holds arrays or a pickle, by the first member's name and the last ones in its directory. */
export async function holdsArrays(file: SourceFile): Promise<boolean> {
  const head = await readBytes(file, 0, SNIFF_BYTES);
  const first = head.subarray(30, 30 + head[26] + 256 * head[27]);
  const tail = await readBytes(file, Math.max(0, file.blob.size - SNIFF_BYTES));
  const named = [first, tail].some((bytes) => /\.npy|data\.pkl/.test(String.fromCharCode(...bytes)));
  return named || /\.npz$/i.test(file.name);
}

/**
 * The arrays that `numpy.savez` or `numpy.savez_compressed` wrote, by name. With `others`, those that are
 * not numbers go there with their refusals, instead of being refused.
 */
export async function readNpz(file: SourceFile, others?: Map<string, Error>): Promise<Tensors> {
  if (!isZip(await readBytes(file, 0, 4))) throw new InputError(`${file.name}: not a NumPy .npz archive`);
  const all = await listZip(file);
  if (all.some(({ name }) => name.endsWith('data.pkl'))) {
    throw new InputError(`${file.name}: a PyTorch pickle; use torch.onnx.export for models, numpy.savez for data`);
  }
  const members = all.filter(({ name }) => name.endsWith('.npy') && !name.startsWith('__MACOSX/'));
  if (members.length === 0) throw new InputError(`${file.name}: the archive holds no NumPy arrays`);
  if (unpackedSize(file, members, 'save it with numpy.savez') > MAX_UNPACKED_BYTES) {
    throw new InputError(`${file.name}: unpacks to over 2 GiB; use fewer samples`);
  }
  const arrays: [string, Tensor][] = [];
  for (const { name, read } of members) {
    const source = `${file.name}: ${name}`;
    const key = name.slice(0, -'.npy'.length);
    try {
      arrays.push([key, readNpy(await read(source), source)]);
    } catch (error) {
      if (!(others && error instanceof NotNumbers)) throw error;
      others.set(key, error);
    }
  }
  return Object.fromEntries(arrays);
}
