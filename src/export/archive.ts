import { Zip, ZipPassThrough } from 'fflate';
import { InputError } from '../base/errors';
import type { ExportFile } from './files';

/** Offsets in a plain zip archive have 32 bits, and its headers need some of the room. */
const MAX_BYTES = 2 ** 32 - 2 ** 20;

/** The files as a zip archive. Codes hardly deflate, so they are stored as they are. */
export function zipFiles(files: ExportFile[], folder = ''): Blob {
  const total = files.reduce((sum, { bytes }) => sum + bytes.length, 0);
  if (total > MAX_BYTES) throw new InputError('The export is too large for a zip archive; use the command line.');
  const chunks: BlobPart[] = [];
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    chunks.push(chunk as Uint8Array<ArrayBuffer>);
  });
  for (const { name, bytes } of files) {
    const member = new ZipPassThrough(folder ? `${folder}/${name}` : name);
    zip.add(member);
    member.push(bytes, true);
  }
  zip.end();
  return new Blob(chunks, { type: 'application/zip' });
}
