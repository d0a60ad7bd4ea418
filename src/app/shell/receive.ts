import type { SourceFile } from '../../base/files';
import { usePage } from '../state/page';
import { addFiles } from '../state/workspace';

/** Dropped and picked files go to the lab while it is open, and otherwise to the studio. */
export function receiveFiles(read: () => Promise<SourceFile[]>): void {
  if (usePage.getState() === 'train') void import('../train/store').then(({ loadData }) => loadData(read));
  else addFiles(read);
}
