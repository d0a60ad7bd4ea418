// Writes zip archives. Members are stored as they are, so an archive is its members with headers around them, and
// holds no copy of them. `data/zip.ts` is the reader.
import { chunksOf, inMemory, joined, type ByteSource } from './bytes';
import { yieldOrCancel, type Job } from './job';
import { streamOf } from './streams';

export interface ZipMember<Content> {
  name: string;
  content: Content;
}

/** Fixed, so that the same members give the same bytes. */
const DATE = new Date(2000, 0, 1);
/** Simple readers want a member's size in its own header. zip.js must buffer it for that, so larger ones go without. */
const BUFFERED_BYTES = 2 ** 26;
const PIECE_BYTES = 2 ** 16;

/** The archive in order: each member's content, and the bytes that zip.js puts around it. Reads each member once. */
async function framed<Content extends { size: number }>(
  members: ZipMember<Content>[],
  open: (content: Content) => ReadableStream<Uint8Array>,
  job: Job,
): Promise<(Content | Uint8Array<ArrayBuffer>)[]> {
  const { ZipWriter } = await import('@zip.js/zip.js/lib/zip-core-native.js');
  const parts: (Content | Uint8Array<ArrayBuffer>)[] = [];
  const total = members.reduce((sum, { content }) => sum + content.size, 0);
  let next: ZipMember<Content> | null = null;
  let [unwritten, done] = [0, 0];
  // zip.js writes a member's header in one piece, and then its content.
  const output = new WritableStream<Uint8Array>({
    async write(chunk) {
      const skipped = Math.min(unwritten, chunk.length);
      unwritten -= skipped;
      if (skipped < chunk.length) parts.push(chunk.slice(skipped));
      if (next) {
        parts.push(next.content);
        [unwritten, next] = [next.content.size, null];
      }
      if (skipped > 0)
        job.onProgress?.({ phase: 'reading', detail: 'the archive', fraction: (done += skipped) / total });
      await yieldOrCancel(job);
    },
  });
  const zip = new ZipWriter(output, { level: 0, useWebWorkers: false, lastModDate: DATE, extendedTimestamp: false });
  for (const member of members) {
    next = member;
    const { size } = member.content;
    const reader = { readable: open(member.content), size };
    await zip.add(member.name, reader, { dataDescriptor: size > BUFFERED_BYTES });
  }
  await zip.close();
  return parts;
}

/** Copies, since a chunk is freed when the next is read. */
function* piecesOf(source: ByteSource): Generator<Uint8Array> {
  for (const chunk of chunksOf(source)) {
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) yield chunk.slice(at, at + PIECE_BYTES);
  }
}

/** The result reads from the members, which must give the same bytes each time. */
export async function zipSources(members: ZipMember<ByteSource>[], job: Job = {}): Promise<ByteSource> {
  const parts = await framed(members, (source) => streamOf(piecesOf(source)), job);
  return joined(parts.map((part) => (part instanceof Uint8Array ? inMemory(part) : part)));
}

/** The result refers to the members, and so takes neither memory nor storage of its own. */
export async function zipBlobs(members: ZipMember<Blob>[], job: Job = {}): Promise<Blob> {
  return new Blob(await framed(members, (blob) => blob.stream(), job), { type: 'application/octet-stream' });
}
