import { unzipSync, zipSync, type Unzipped } from 'fflate';
import { InputError, messageOf } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';
import type { Tensors } from '../base/tensor';
import { readNpy, writeNpy } from './npy';

const MAX_UNPACKED_BYTES = 2 ** 31;
/** Deflate cannot expand its input more than this, so a header that says more is false. */
const MAX_DEFLATE_RATIO = 1032;

export function isZip(bytes: Uint8Array): boolean {
  // A member's header, or the end record of an empty archive.
  return bytes[0] === 0x50 && bytes[1] === 0x4b && (bytes[2] === 3 || bytes[2] === 5) && bytes[3] === bytes[2] + 1;
}

function unzipArrays(bytes: Uint8Array, fileName: string): Unzipped {
  let unpacked = 0;
  try {
    return unzipSync(bytes, {
      filter: ({ name, size, originalSize }) => {
        if (name.endsWith('data.pkl')) {
          throw new InputError(`${fileName}: a PyTorch pickle; use torch.onnx.export for models, numpy.savez for data`);
        }
        if (!name.endsWith('.npy') || name.startsWith('__MACOSX/')) return false;
        if (size > bytes.length || originalSize > size * MAX_DEFLATE_RATIO) throw new Error('false sizes');
        unpacked += originalSize;
        if (unpacked > MAX_UNPACKED_BYTES)
          throw new InputError(`${fileName}: unpacks to over 2 GiB; use fewer samples`);
        return true;
      },
    });
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`${fileName}: the archive is truncated or damaged (${messageOf(error)})`);
  }
}

/** The arrays that `numpy.savez` or `numpy.savez_compressed` wrote, by name. */
export async function readNpz(file: SourceFile): Promise<Tensors> {
  const bytes = await readBytes(file);
  if (!isZip(bytes)) throw new InputError(`${file.name}: not a NumPy .npz archive`);
  const members = Object.entries(unzipArrays(bytes, file.name));
  if (members.length === 0) throw new InputError(`${file.name}: the archive holds no NumPy arrays`);
  return Object.fromEntries(
    members.map(([name, member]) => [name.slice(0, -'.npy'.length), readNpy(member, `${file.name}: ${name}`)]),
  );
}

export function writeNpz(arrays: Tensors): Uint8Array<ArrayBuffer> {
  const members = Object.entries(arrays).map(([name, tensor]) => [`${name}.npy`, writeNpy(tensor)] as const);
  // A fixed date, so that the same arrays give the same bytes.
  return zipSync(Object.fromEntries(members), { mtime: new Date(2000, 0, 1) }) as Uint8Array<ArrayBuffer>;
}
