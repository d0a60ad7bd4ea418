import { InputError } from '../../base/errors';
import { readBytes, type SourceFile } from '../../base/files';
import { yieldOrCancel, type Job } from '../../base/job';
import { listZip, unpackedSize } from '../zip';
import { HEAD_BYTES, IMAGE_NAME, isImage } from './formats';

const MAX_FILE_BYTES = 2 ** 28;

/** An image file that has not been read yet. A zip counts as one of its folders. */
export interface Entry {
  name: string;
  read: () => Promise<Uint8Array<ArrayBuffer>>;
}

function isHidden(name: string): boolean {
  return name.split('/').some((part) => /^(\.[^.]|__MACOSX$|Thumbs\.db$|desktop\.ini$)/.test(part));
}

function entryOf(name: string, size: number, read: Entry['read']): Entry {
  const refuse = (): Promise<never> =>
    Promise.reject(new InputError(`${name}: over the limit of 256 MiB for an image`));
  return { name, read: size > MAX_FILE_BYTES ? refuse : read };
}

async function zipEntries(file: SourceFile): Promise<Entry[]> {
  const members = await listZip(file);
  const images = members.filter(({ name, size }) => IMAGE_NAME.test(name) && size <= MAX_FILE_BYTES);
  unpackedSize(file, images, 'unpack it first');
  return members.map((member) => {
    const path = member.name.replaceAll('\\', '/');
    if (/^(\/|[a-z]:)|(^|\/)\.\.(\/|$)/i.test(path))
      throw new InputError(`${file.name}: "${path}" leads out of the archive`);
    const name = `${file.name}/${path}`;
    return entryOf(name, member.size, () => member.read(name));
  });
}

/** The images among files and zips, in the order of their names, and the names of the other visible files. */
export async function listImages(files: SourceFile[], job: Job): Promise<{ images: Entry[]; others: string[] }> {
  const images: Entry[] = [];
  const others: string[] = [];
  for (const file of files.filter(({ name }) => !isHidden(name))) {
    await yieldOrCancel(job);
    const head = IMAGE_NAME.test(file.name) ? null : await readBytes(file, 0, HEAD_BYTES);
    if (!head || isImage(head)) images.push(entryOf(file.name, file.blob.size, () => readBytes(file)));
    else if (head[0] !== 0x50 || head[1] !== 0x4b || head[2] > 7) others.push(file.name);
    else {
      for (const entry of (await zipEntries(file)).filter(({ name }) => !isHidden(name))) {
        if (IMAGE_NAME.test(entry.name)) images.push(entry);
        else others.push(entry.name);
      }
    }
  }
  return { images: images.sort((a, b) => (a.name < b.name ? -1 : 1)), others };
}
