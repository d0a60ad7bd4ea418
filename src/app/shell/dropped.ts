import type { SourceFile } from '../../base/files';

async function filesUnder(entry: FileSystemEntry): Promise<SourceFile[]> {
  if (entry.name.startsWith('.')) return [];
  if (entry.isFile) {
    const blob = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
    return [{ name: entry.fullPath.slice(1), blob }];
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const files: SourceFile[] = [];
  // A folder's entries come a batch at a time, and an empty batch ends them.
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return files;
    files.push(...(await Promise.all(batch.map(filesUnder))).flat());
  }
}

/** Takes hold of a drop's items, which vanish when its event ends, and returns a way to list their files later. */
export function droppedFiles(transfer: DataTransfer): () => Promise<SourceFile[]> {
  const items = Array.from(transfer.items, (item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
  return async () => {
    const lists = items.map(({ entry, file }) => {
      if (entry?.isDirectory) return filesUnder(entry);
      return file ? [{ name: file.name, blob: file }] : [];
    });
    return (await Promise.all(lists)).flat();
  };
}
