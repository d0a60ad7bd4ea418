import type { ByteSource } from '../bytes';
import { messageOf, ResourceError } from '../errors';
import { disposable } from '../memory';

/** A file of our own, which is read and written without waiting. It closes by itself once nothing refers to it. */
export interface DiskFile extends ByteSource {
  write(bytes: Uint8Array, position: number): void;
  /** Deletes the file. It stays usable until it is closed. */
  remove(): void;
  close(): void;
  /** Its contents, for as long as it is open. Only in a browser. */
  blob?(): Promise<Blob>;
}

/** What a platform offers. A transfer returns how many bytes it moved. */
export interface Handle extends Pick<DiskFile, 'remove' | 'close' | 'blob'> {
  /** Where the file is, for messages. */
  place: string;
  size: number;
  read(into: Uint8Array, position: number): number;
  write(from: Uint8Array, position: number): number;
}

/** A file that outlives its run, with the time of its last change. */
export interface Leftover {
  name: string;
  changed: number;
}

const HOUR_MS = 3_600_000;
const KEPT = { files: 4, atLeastMs: HOUR_MS, atMostMs: 7 * 24 * HOUR_MS };

/** The files of interrupted runs that are not worth their room any more. */
export function expired(files: Leftover[], now = Date.now()): Leftover[] {
  return files
    .toSorted((a, b) => b.changed - a.changed)
    .filter(({ changed }, rank) => now - changed > (rank < KEPT.files ? KEPT.atMostMs : KEPT.atLeastMs));
}

/** A disk that is filling up takes part of a write, and names the fault only at the next one. */
export function transferAll(transfer: Handle['read'], bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length;) {
    // Node moves less than 2 GiB at once.
    const count = transfer(bytes.subarray(done, done + 2 ** 30), position + done);
    if (!(count > 0 && done + count <= bytes.length))
      throw new Error(`only ${done} of ${bytes.length} bytes were transferred`);
    done += count;
  }
}

const abandoned = new FinalizationRegistry<Handle>((handle) => handle.close());

export function diskFile(handle: Handle): DiskFile {
  let [size, open] = [handle.size, true];
  const attempt = (action: string, transfer: Handle['read'], bytes: Uint8Array, position: number): void => {
    // By now another file may have its descriptor.
    if (!open) throw new Error(`A file in ${handle.place} was used after it was closed.`);
    try {
      transferAll(transfer, bytes, position);
    } catch (cause) {
      throw new ResourceError(`${handle.place} cannot be ${action} (${messageOf(cause)})`, { cause });
    }
  };
  const file: DiskFile = {
    get size() {
      return size;
    },
    read(start, end) {
      const bytes = disposable(new Uint8Array(end - start));
      attempt('read back', handle.read, bytes, start);
      return bytes;
    },
    write(bytes, position) {
      attempt('written', handle.write, bytes, position);
      size = Math.max(size, position + bytes.length);
    },
    remove: handle.remove,
    blob: handle.blob,
    close() {
      if (abandoned.unregister(file)) handle.close();
      open = false;
    },
  };
  abandoned.register(file, handle, file);
  return file;
}
