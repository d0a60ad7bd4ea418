// A project as one file: a zip of its record and its files, none of them compressed.
import { InputError, messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { parseRecord, PARTS, recordJson, type Files, type Part, type ProjectRecord, type Salvaged } from './record';

const RECORD = 'project.json';
const MAX_RECORD_BYTES = 2 ** 28;

function memberName(part: Part, index: number, name: string): string {
  return `${part}/${index}-${name.replace(/^.*\//s, '').replace(/[^\w.-]/g, '_')}`;
}

export async function writeArchive(record: ProjectRecord, files: Files): Promise<Blob> {
  const { ZipWriter, BlobWriter, BlobReader } = await import('@zip.js/zip.js/lib/zip-core-native.js');
  const zip = new ZipWriter(new BlobWriter('application/octet-stream'), { level: 0, useWebWorkers: false });
  await zip.add(RECORD, new BlobReader(new Blob([recordJson(record)])));
  for (const part of PARTS) {
    for (const [index, { name, blob }] of files[part].entries())
      await zip.add(memberName(part, index, name), new BlobReader(blob));
  }
  return zip.close();
}

export async function readArchive({ name: source, blob }: SourceFile): Promise<Salvaged & { files: Files }> {
  const { ZipReader, BlobReader, BlobWriter } = await import('@zip.js/zip.js/lib/zip-core-native.js');
  const damaged = (error: unknown): never => {
    throw new InputError(`${source}: the file is truncated or damaged (${messageOf(error)})`);
  };
  const entries = await new ZipReader(new BlobReader(blob), { useWebWorkers: false, checkSignature: true })
    .getEntries()
    .catch(damaged);
  const members = new Map(entries.map((entry) => [entry.filename, entry]));
  let room = blob.size;
  async function read(name: string): Promise<Blob> {
    const member = members.get(name);
    if (!member || member.directory) throw new InputError(`${source}: not a whole Tightbit project; it lacks ${name}`);
    // Members that are stored as they are, and that together fit in the file, cannot be a zip bomb.
    if (member.compressionMethod !== 0)
      throw new InputError(`${source}: ${name} is compressed, and a project’s files are not`);
    if ((room -= member.compressedSize) < 0) damaged('its members overlap');
    return member.getData(new BlobWriter()).catch(damaged);
  }

  const text = await read(RECORD);
  if (text.size > MAX_RECORD_BYTES) throw new InputError(`${source}: its ${RECORD} is over 256 MiB`);
  const { record, losses } = parseRecord(await text.text(), source);
  const files: Files = { model: [], calibration: [], evaluation: [] };
  for (const part of PARTS) {
    for (const [index, name] of record.files[part].entries())
      files[part].push({ name, blob: await read(memberName(part, index, name)) });
  }
  return { record, losses, files };
}
