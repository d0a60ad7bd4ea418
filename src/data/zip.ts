import { InputError, messageOf } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';

/** Deflate cannot expand its input more than this, so a header that says more is false. */
export const MAX_DEFLATE_RATIO = 1032;
/** Samples do not pack this well. A small archive may, such as one of masks, and does no harm. */
const BOMB_RATIO = 200;
const HARMLESS_BYTES = 2 ** 27;
const MAX_MEMBERS = 250_000;
/** The end records, with the longest comment. */
const END_BYTES = 2 ** 16 + 98;

/** A file in an archive. Its name is only ever a label: nothing is unpacked to a disk. */
export interface Member {
  name: string;
  /** Unpacked, as the directory states it. */
  size: number;
  /** Refuses data that is not of that size, or fails its checksum. `source` names the member in errors. */
  read: (source: string) => Promise<Uint8Array<ArrayBuffer>>;
}

/** How many members the records at the archive's end state. Zip64's comes first, and holds the number in full. */
async function statedMembers(file: SourceFile): Promise<number> {
  const tail = await readBytes(file, Math.max(0, file.blob.size - END_BYTES));
  const view = new DataView(tail.buffer);
  for (let at = tail.length - 22; at >= 0; at--) {
    if (view.getUint32(at, true) !== 0x06054b50) continue;
    const isZip64 = at >= 76 && view.getUint32(at - 76, true) === 0x06064b50;
    return isZip64 ? Number(view.getBigUint64(at - 76 + 32, true)) : view.getUint16(at + 10, true);
  }
  return 0;
}

/** Reads only the archive's directory; a member is unpacked when it is asked for. */
export async function listZip(file: SourceFile, mostMembers = MAX_MEMBERS): Promise<Member[]> {
  const tooMany = new InputError(`${file.name}: the archive has more than ${mostMembers.toLocaleString('en')} members`);
  if ((await statedMembers(file)) > mostMembers) throw tooMany;
  const { ZipReader, BlobReader } = await import('@zip.js/zip.js/lib/zip-core-native.js');
  const reader = new ZipReader(new BlobReader(file.blob), { useWebWorkers: false, checkSignature: true });
  const damaged = (cause: unknown): never => {
    throw new InputError(`${file.name}: the archive is truncated or damaged (${messageOf(cause)})`);
  };
  // An array is named after a model's input, and those often start with a slash.
  const entries = reader.getEntriesGenerator({ filenameValidation: 'tolerant' });
  const members: Member[] = [];
  for (let count = 1, packed = 0; ; count++) {
    const next = await entries.next().catch(damaged);
    if (next.done) return members;
    const entry = next.value;
    if (count > mostMembers) throw tooMany;
    if (entry.directory) continue;
    if (entry.encrypted) throw new InputError(`${file.name}: the archive has a password; unpack it first`);
    // Members that overlap add up to more than the file.
    packed += entry.compressedSize;
    if (packed > file.blob.size) damaged('false sizes');
    const read = async (source: string): Promise<Uint8Array<ArrayBuffer>> => {
      try {
        if (entry.uncompressedSize > entry.compressedSize * MAX_DEFLATE_RATIO) throw new Error('false sizes');
        return new Uint8Array(await entry.arrayBuffer());
      } catch (cause) {
        throw new InputError(`${source}: cannot be unpacked; it is truncated or damaged (${messageOf(cause)})`);
      }
    };
    members.push({ name: entry.filename, size: entry.uncompressedSize, read });
  }
}

/** Refuses members that unpack to far more than their archive, and returns their size. `remedy` is for a real one. */
export function unpackedSize(file: SourceFile, members: Member[], remedy: string): number {
  const total = members.reduce((sum, { size }) => sum + size, 0);
  if (total <= Math.max(HARMLESS_BYTES, file.blob.size * BOMB_RATIO)) return total;
  throw new InputError(
    `${file.name}: unpacks to over ${BOMB_RATIO} times its size, like a zip bomb; if it is real, ${remedy}`,
  );
}
