import { InputError, messageOf } from '../../base/errors';
import { readBytes, type SourceFile } from '../../base/files';
import { checkpoint, type Job } from '../../base/job';
import { HEAD_BYTES, IMAGE_NAME, isImage } from './formats';

const MAX_FILE_BYTES = 2 ** 28;
/** Deflate cannot expand its input more than this, so a header that says more is false. */
const MAX_DEFLATE_RATIO = 1032;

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

/** Reads only the archive's directory; a member is unpacked when it is asked for. */
async function listZip(file: SourceFile): Promise<Entry[]> {
  const { ZipReader, BlobReader } = await import('@zip.js/zip.js/lib/zip-core-native.js');
  const reader = new ZipReader(new BlobReader(file.blob), { useWebWorkers: false, checkSignature: true });
  const members = await reader.getEntries().catch((error: unknown) => {
    throw new InputError(`${file.name}: the archive is truncated or damaged (${messageOf(error)})`);
  });
  return members.flatMap((member) => {
    if (member.directory) return [];
    const name = `${file.name}/${member.filename.replaceAll('\\', '/')}`;
    if (member.encrypted) throw new InputError(`${file.name}: the archive has a password; unpack it first`);
    return entryOf(name, member.uncompressedSize, async () => {
      try {
        if (member.uncompressedSize > member.compressedSize * MAX_DEFLATE_RATIO) throw new Error('false sizes');
        return new Uint8Array(await member.arrayBuffer());
      } catch (error) {
        throw new InputError(`${name}: cannot be unpacked (${messageOf(error)})`);
      }
    });
  });
}

/** The images among files and zips, in the order of their names, and the names of the other visible files. */
export async function listImages(files: SourceFile[], job: Job): Promise<{ images: Entry[]; others: string[] }> {
  const images: Entry[] = [];
  const others: string[] = [];
  for (const file of files.filter(({ name }) => !isHidden(name))) {
    await checkpoint(job);
    const head = IMAGE_NAME.test(file.name) ? null : await readBytes(file, 0, HEAD_BYTES);
    if (!head || isImage(head)) images.push(entryOf(file.name, file.blob.size, () => readBytes(file)));
    else if (head[0] !== 0x50 || head[1] !== 0x4b || head[2] > 7) others.push(file.name);
    else {
      for (const entry of (await listZip(file)).filter(({ name }) => !isHidden(name))) {
        if (IMAGE_NAME.test(entry.name)) images.push(entry);
        else others.push(entry.name);
      }
    }
  }
  return { images: images.sort((a, b) => (a.name < b.name ? -1 : 1)), others };
}
