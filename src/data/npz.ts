import { unzipSync, zipSync, type Unzipped } from 'fflate';
import { InputError, messageOf } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';
import type { Tensors } from '../base/tensor';
import { readNpy, writeNpy } from './npy';

const MAX_UNPACKED_BYTES = 2 ** 31;
/** Samples do not pack this well. A small archive may, such as one of masks, and does no harm. */
const BOMB_RATIO = 200;
const HARMLESS_BYTES = 2 ** 27;
const SNIFF_BYTES = 4096;
/** Deflate cannot expand its input more than this, so a header that says more is false. */
const MAX_DEFLATE_RATIO = 1032;

export function isZip(bytes: Uint8Array): boolean {
  // A member's header, or the end record of an empty archive.
  return bytes[0] === 0x50 && bytes[1] === 0x4b && (bytes[2] === 3 || bytes[2] === 5) && bytes[3] === bytes[2] + 1;
}

function unzipArrays(bytes: Uint8Array, fileName: string): Unzipped {
  let packed = 0;
  let unpacked = 0;
  try {
    return unzipSync(bytes, {
      filter: ({ name, size, originalSize }) => {
        if (name.endsWith('data.pkl')) {
          throw new InputError(`${fileName}: a PyTorch pickle; use torch.onnx.export for models, numpy.savez for data`);
        }
        if (!name.endsWith('.npy') || name.startsWith('__MACOSX/')) return false;
        // Members that overlap add up to more than the file.
        packed += size;
        if (packed > bytes.length || originalSize > size * MAX_DEFLATE_RATIO) throw new Error('false sizes');
        unpacked += originalSize;
        if (unpacked > Math.max(HARMLESS_BYTES, bytes.length * BOMB_RATIO)) {
          throw new InputError(
            `${fileName}: unpacks to over ${BOMB_RATIO} times its size, like a zip bomb; if it is real, save it with numpy.savez`,
          );
        }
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

/** The arrays that `numpy.savez` or `numpy.savez_compressed` wrote, by name. */
export async function readNpz(file: SourceFile): Promise<Tensors> {
  const bytes = await readWhole(file);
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
