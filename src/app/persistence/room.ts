import { ResourceError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { byteSize } from '../format';

export const STORAGE_FULL = 'The browser’s storage is full';

export function totalBytes(files: SourceFile[]): number {
  return files.reduce((sum, { blob }) => sum + blob.size, 0);
}

/** A run keeps its codes and its file in the same storage, so a copy of the files must leave as much room again. */
export async function checkRoom(files: SourceFile[]): Promise<void> {
  // Only secure pages can ask.
  const { quota = Infinity, usage = 0 } = (await navigator.storage?.estimate().catch(() => null)) ?? {};
  const [needed, free] = [2 * totalBytes(files), Math.max(0, quota - usage)];
  if (needed <= free) return;
  throw new ResourceError(
    `${STORAGE_FULL} (${byteSize(free)} free, where these files and a run on them take ${byteSize(needed)})`,
  );
}
