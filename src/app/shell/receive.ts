import { messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { usePage } from '../state/page';
import { addFiles, notify } from '../state/workspace';

/** A project's first member is its record, whose name follows the zip header. So one is known under any name, or cut short. */
async function isProject(file: File): Promise<boolean> {
  if (/\.tightbit$/i.test(file.name)) return true;
  // A folder cannot be read.
  const [magic, member] = await Promise.all([file.slice(0, 2).text(), file.slice(30, 42).text()]).catch(() => []);
  return magic === 'PK' && member === 'project.json';
}

const COPIED = { bytes: 2 ** 26, files: 2000 };

/** A browser cannot read a file once it has been renamed on disk, so small ones are copied at once. */
async function detached(files: SourceFile[]): Promise<SourceFile[]> {
  if (files.length > COPIED.files || files.reduce((sum, { blob }) => sum + blob.size, 0) > COPIED.bytes) return files;
  const copy = (blob: Blob): Promise<Blob> =>
    blob.arrayBuffer().then(
      (bytes) => new Blob([bytes]),
      () => blob,
    );
  return Promise.all(files.map(async ({ name, blob }) => ({ name, blob: await copy(blob) })));
}

/** Files that are taken one after another, in the order in which they came. */
let queue = Promise.resolve();

async function receive(read: () => Promise<SourceFile[]>, given: File[]): Promise<void> {
  const training = usePage.getState() === 'train';
  // A folder of pictures is not worth a look into each.
  const kinds = await Promise.all(given.slice(0, 16).map(isProject));
  const project = given.find((_, at) => kinds[at]);
  const settings = !training && given.length === 1 && /\.json$/i.test(given[0].name);
  if (project || settings) {
    const { openProject, openStored } = await import('../persistence/dropped');
    if (project) return openProject(project, given);
    if (await openStored({ name: given[0].name, blob: given[0] })) return;
  }
  const files = (): Promise<SourceFile[]> => read().then(detached);
  void (training ? (await import('../train/store')).loadData(files) : addFiles(files));
}

/**
 * Dropped and picked files go to the training view while it is open, and otherwise to the studio. `given` are the
 * outermost.
 */
export function receiveFiles(read: () => Promise<SourceFile[]>, given: File[]): Promise<void> {
  return (queue = queue.then(() => receive(read, given)).catch((error: unknown) => notify('error', messageOf(error))));
}
