// Room for what does not fit in memory. Either opener gives null where there is no storage, as in some private windows.
import { chunksOf, inMemory, joined, readAll, type ByteSource } from '../bytes';
import { yieldOrCancel, type Job } from '../job';
import { browserKept, browserScratch } from './browser';
import { diskFile, type DiskFile } from './file';
import { nodeKept, nodeScratch } from './node';

/** A file that goes when it is closed, or with the process. */
export async function scratchFile(): Promise<DiskFile | null> {
  const handle = import.meta.env.SSR ? nodeScratch() : await browserScratch();
  return handle && diskFile(handle);
}

/**
 * A file that stays until it is removed, with what an earlier process wrote under this key; failing that, a scratch
 * file.
 */
export async function keptFile(key: string): Promise<DiskFile | null> {
  const handle = import.meta.env.SSR ? nodeKept(key) : await browserKept(key);
  return handle ? diskFile(handle) : scratchFile();
}

/** Up to this size, `stored` keeps bytes in memory. */
export const STORED_IN_MEMORY = 2 ** 23;

/** A copy that no longer depends on whatever `source` reads from. */
export async function stored(source: ByteSource, job: Job = {}): Promise<ByteSource | DiskFile> {
  const file = source.size > STORED_IN_MEMORY ? await scratchFile() : null;
  if (!file) return inMemory(readAll(joined([source])));
  try {
    for (const chunk of chunksOf(source)) {
      file.write(chunk, file.size);
      await yieldOrCancel(job);
    }
    return file;
  } catch (error) {
    file.close();
    throw error;
  }
}
