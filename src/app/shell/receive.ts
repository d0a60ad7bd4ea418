import type { SourceFile } from '../../base/files';
import { usePage } from '../state/page';
import { addFiles } from '../state/workspace';

/**
 * Dropped and picked files go to the training view while it is open, and otherwise to the studio. `given` are the
 * outermost.
 */
export async function receiveFiles(read: () => Promise<SourceFile[]>, given: File[]): Promise<void> {
  const lone = given.length === 1 ? { name: given[0].name, blob: given[0] } : null;
  const training = usePage.getState() === 'train';
  const perhapsOurs = lone && (training ? /\.tightbit$/i : /\.(tightbit|json)$/i).test(lone.name);
  if (perhapsOurs && (await (await import('../persistence/dropped')).openStored(lone))) return;
  await (training ? (await import('../train/store')).loadData(read) : addFiles(read));
}
