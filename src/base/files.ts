import { inMemory, type ByteSource } from './bytes';
import { InputError } from './errors';
import { disposable } from './memory';

/** A file from a drop, a demo or the disk. A Blob can be read by slices in the browser and in Node alike. */
export interface SourceFile {
  /** The file's name, with its folders (separated by `/`) when it came inside one. */
  name: string;
  blob: Blob;
}

export async function readBytes(file: SourceFile, start = 0, end = file.blob.size): Promise<Uint8Array<ArrayBuffer>> {
  return new Uint8Array(await file.blob.slice(start, end).arrayBuffer());
}

/** A path that a file names, with `/` between its parts. Null unless it leads to something inside that file's folder. */
export function pathInside(written: string): string | null {
  const parts = written.split(/[/\\]/).filter((part) => part !== '' && part !== '.');
  const isRooted = /^([/\\]|[a-z][a-z\d+.-]*:)/i.test(written);
  return isRooted || parts.length === 0 || parts.includes('..') ? null : parts.join('/');
}

/** Up to this size a file is read once, whole. */
const RESIDENT_BYTES = 2 ** 24;

const readers = new WeakMap<Blob, ByteSource>();

/** Tells `openBytes` how to read a Blob's contents without waiting, which Node's Blobs cannot do by themselves. */
export function lendReader(blob: Blob, reader: ByteSource): void {
  readers.set(blob, reader);
}

/** Only workers have it. */
declare const FileReaderSync: (new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer }) | undefined;

/** A large file stays where it is, and is read on demand. */
export async function openBytes(file: SourceFile): Promise<ByteSource> {
  const { name, blob } = file;
  const lent = readers.get(blob);
  if (blob.size > RESIDENT_BYTES && lent) return lent;
  if (blob.size <= RESIDENT_BYTES || typeof FileReaderSync === 'undefined') return inMemory(await readBytes(file));
  const reader = new FileReaderSync();
  return {
    size: blob.size,
    read(start, end) {
      try {
        return disposable(new Uint8Array(reader.readAsArrayBuffer(blob.slice(start, end))));
      } catch (cause) {
        if (cause instanceof RangeError) throw cause;
        throw new InputError(`${name}: it was changed or moved after it was opened; add it again`, { cause });
      }
    },
  };
}
