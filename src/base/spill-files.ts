import type { SpillFile } from './spill';

/** The part of the origin-private file system that only workers have. */
interface SyncAccessHandle {
  read(buffer: Uint8Array, options: { at: number }): number;
  write(buffer: Uint8Array, options: { at: number }): number;
}

type Transfer = (part: Uint8Array, at: number) => number;

/** A disk that is filling up takes part of a write, and names the fault only at the next one. */
function whole(transfer: Transfer): SpillFile['read' | 'write'] {
  return (bytes, at) => {
    for (let done = 0; done < bytes.length;) {
      const count = transfer(bytes.subarray(done), at + done);
      if (!(count > 0 && done + count <= bytes.length)) {
        throw new Error(`only ${done} of ${bytes.length} bytes were transferred`);
      }
      done += count;
    }
  };
}

/** A file in the browser's storage; null where there is none, as in some private windows. */
async function browserFile(): Promise<SpillFile | null> {
  try {
    const folder = await (await navigator.storage.getDirectory()).getDirectoryHandle('spill', { create: true });
    // An open file cannot be removed, so this clears only what closed pages left behind.
    for await (const name of (folder as unknown as { keys(): AsyncIterable<string> }).keys()) {
      await folder.removeEntry(name).catch(() => undefined);
    }
    const file = await folder.getFileHandle(crypto.randomUUID(), { create: true });
    const handle = await (
      file as unknown as { createSyncAccessHandle(): Promise<SyncAccessHandle> }
    ).createSyncAccessHandle();
    return {
      read: whole((into, at) => handle.read(into, { at })),
      write: whole((from, at) => handle.write(from, { at })),
    };
  } catch {
    return null;
  }
}

/** A temporary file, made on first use and unlinked at once so that it goes with the process. */
function nodeFile(): SpillFile {
  const fs = process.getBuiltinModule('node:fs');
  let descriptor: number | undefined;
  const open = (): number => {
    const path = `${process.getBuiltinModule('node:os').tmpdir()}/tightbit-${crypto.randomUUID()}`;
    const opened = fs.openSync(path, 'wx+', 0o600);
    fs.unlinkSync(path);
    return opened;
  };
  return {
    read: whole((into, at) => fs.readSync((descriptor ??= open()), into, 0, into.length, at)),
    write: whole((from, at) => fs.writeSync((descriptor ??= open()), from, 0, from.length, at)),
  };
}

export async function openSpillFile(): Promise<SpillFile | null> {
  return import.meta.env.SSR ? nodeFile() : browserFile();
}
