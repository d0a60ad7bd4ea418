// A project as one file: a zip of its record and its files, none of them compressed.
import { InputError, messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import { zipBlobs } from '../../base/zip';
import { parseRecord, PARTS, recordJson, type Files, type Part, type ProjectRecord, type Salvaged } from './record';

const RECORD = 'project.json';
const MAX_RECORD_BYTES = 2 ** 28;
/** Up to this size a project's files are copied out of it, so that it may be overwritten while they are open. */
const COPIED_BYTES = 2 ** 26;

function memberName(part: Part, index: number, name: string): string {
  return `${part}/${index}-${name.replace(/^.*\//s, '').replace(/[^\w.-]/g, '_')}`;
}

export function writeArchive(record: ProjectRecord, files: Files, job: Job = {}): Promise<Blob> {
  const members = PARTS.flatMap((part) =>
    files[part].map(({ name, blob }, index) => ({ name: memberName(part, index, name), content: blob })),
  );
  return zipBlobs([{ name: RECORD, content: new Blob([recordJson(record)]) }, ...members], job);
}

/** Checks every byte. The files of a large project stay in it. */
export async function readArchive(
  { name: source, blob }: SourceFile,
  job: Job = {},
): Promise<Salvaged & { files: Files }> {
  const { ZipReader, BlobReader, BlobWriter } = await import('@zip.js/zip.js/lib/zip-core-native.js');
  const damaged = (error: unknown): never => {
    job.signal?.throwIfAborted();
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
    const before = blob.size - room - member.compressedSize;
    const onprogress = (done: number): undefined =>
      void job.onProgress?.({ phase: 'reading', detail: source, fraction: (before + done) / blob.size });
    const options = { signal: job.signal, onprogress };
    if (blob.size <= COPIED_BYTES) return member.getData(new BlobWriter(), options).catch(damaged);
    await member.getData(new WritableStream(), options).catch(damaged);
    const start = member.localDirectory?.dataOffset ?? damaged(`${name} has no header`);
    return blob.slice(start, start + member.compressedSize);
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
