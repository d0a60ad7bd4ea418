import { expired, type Handle, type Leftover } from './file';

/** The part of the origin-private file system that only workers have. It locks its file. */
interface SyncAccessHandle {
  read(buffer: Uint8Array, options: { at: number }): number;
  write(buffer: Uint8Array, options: { at: number }): number;
  getSize(): number;
  flush(): void;
  close(): void;
}

type Folder = Omit<FileSystemDirectoryHandle, 'values'> & { values(): AsyncIterable<FileSystemFileHandle> };

/** `stale` picks the files to clear away. An open file cannot be removed, so only those of closed pages go. */
async function openIn(
  folderName: string,
  name: string,
  stale: (files: Leftover[]) => Leftover[],
): Promise<Handle | null> {
  try {
    const folder = (await (
      await navigator.storage.getDirectory()
    ).getDirectoryHandle(folderName, { create: true })) as unknown as Folder;
    const erase = (entry: string): Promise<void> => folder.removeEntry(entry).catch(() => undefined);
    const others: Leftover[] = [];
    for await (const entry of folder.values()) {
      const found = entry.name === name ? null : await entry.getFile().catch(() => null);
      if (found) others.push({ name: entry.name, changed: found.lastModified });
    }
    for (const other of stale(others)) await erase(other.name);
    const file = await folder.getFileHandle(name, { create: true });
    const access = await (
      file as unknown as { createSyncAccessHandle(): Promise<SyncAccessHandle> }
    ).createSyncAccessHandle();
    let removed = false;
    return {
      place: 'the browser’s storage',
      size: access.getSize(),
      read: (into, at) => access.read(into, { at }),
      write: (from, at) => access.write(from, { at }),
      remove: () => void (removed = true),
      close() {
        access.close();
        if (removed) void erase(name);
      },
      blob() {
        access.flush();
        return file.getFile();
      },
    };
  } catch {
    return null;
  }
}

export async function browserScratch(): Promise<Handle | null> {
  const handle = await openIn('spill', crypto.randomUUID(), (files) => files);
  handle?.remove();
  return handle;
}

/** Null as well while another tab has it. */
export function browserKept(key: string): Promise<Handle | null> {
  return openIn('runs', key, expired);
}
