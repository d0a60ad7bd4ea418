import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';

/** Protocol Buffers' limit, which no model that fits passes in any form. */
export const MAX_DOWNLOAD_BYTES = 2 ** 31;

/** Bytes go into Blobs, which a browser can keep on disk, this many at a time. */
const PART_BYTES = 2 ** 20;

/** The server answered, and has no such file for us. */
export class Unavailable extends InputError {}

export interface Wanted {
  url: URL;
  /** What the file is called, in the result and in messages. */
  name: string;
  /** Its size, where a listing gives it. */
  size?: number;
  /** Sees the first megabyte of a file that has one, and may stop the download by throwing. */
  inspect?: (start: SourceFile) => Promise<void>;
}

export function checkDownloadSize(name: string, bytes: number): void {
  if (bytes <= MAX_DOWNLOAD_BYTES) return;
  throw new InputError(`${name}: too large to open, at ${(bytes / 1e9).toFixed(2)} GB or more`);
}

function refusal({ name, url }: Wanted, { status, headers }: Response): InputError {
  const code = headers.get('x-error-code');
  const byHand = 'download its files and open them here';
  if (code === 'GatedRepo') return new InputError(`${name}: the repository is gated; accept its terms, ${byHand}`);
  if (code === 'RevisionNotFound') return new InputError(`${name}: the repository has no such branch, tag or commit`);
  // Without a login, the Hub answers 401 for a repository that does not exist.
  if (code === 'RepoNotFound' || status === 401) {
    return new Unavailable(
      `${name}: not found at ${url.host}, or private (HTTP ${status}); check the name, or ${byHand}`,
    );
  }
  if (status === 404 || status === 410) return new Unavailable(`${name}: not found at ${url.host} (HTTP ${status})`);
  if (status === 403) return new Unavailable(`${name}: ${url.host} denies access (HTTP 403); ${byHand}`);
  return new InputError(`${name}: ${url.host} answered HTTP ${status}; try again later`);
}

async function request(wanted: Wanted, job: Job): Promise<Response> {
  try {
    return await fetch(wanted.url, { signal: job.signal, credentials: 'omit' });
  } catch (cause) {
    job.signal?.throwIfAborted();
    // A browser does not tell a page which of the two it was.
    const unsure = 'the network failed, or the server does not allow other sites to read it (CORS)';
    const barred = !import.meta.env.SSR && /^http:\/\/(?!(localhost|127\.0\.0\.1)[:/])/.test(wanted.url.href);
    const why = barred ? 'the page fetches from other machines only over https' : unsure;
    throw new InputError(`${wanted.name}: cannot reach ${wanted.url.host}; ${why}`, { cause });
  }
}

async function readBody(wanted: Wanted, { headers, body }: Response, job: Job): Promise<Blob> {
  const { name } = wanted;
  // The length of a compressed body is not the file's, and other sites' pages cannot see that it is compressed.
  const announced = headers.has('content-encoding') ? 0 : Number(headers.get('content-length'));
  const expected = wanted.size ?? announced;
  checkDownloadSize(name, expected);
  const reader = body?.getReader();
  const parts: Blob[] = [];
  let pending: Uint8Array<ArrayBuffer>[] = [];
  let [received, stored] = [0, 0];
  const cutShort = (cause?: unknown): Error =>
    new InputError(`${name}: the download stopped after ${received}${expected ? ` of ${expected}` : ''} bytes`, {
      cause,
    });
  try {
    for (;;) {
      const chunk = await reader?.read().catch((cause: unknown) => Promise.reject(cutShort(cause)));
      if (!chunk || chunk.done) break;
      pending.push(chunk.value);
      received += chunk.value.length;
      checkDownloadSize(name, received);
      if (received - stored >= PART_BYTES) {
        parts.push(new Blob(pending));
        [pending, stored] = [[], received];
        if (parts.length === 1) await wanted.inspect?.({ name, blob: parts[0] });
      }
      const detail = `${name}, ${Math.floor(received / 1e6)} MB`;
      job.onProgress?.({ phase: 'reading', detail, fraction: expected ? Math.min(1, received / expected) : 0 });
    }
  } finally {
    job.signal?.throwIfAborted();
  }
  if (received < (wanted.size ?? 0)) throw cutShort();
  return new Blob([...parts, ...pending]);
}

export async function download(wanted: Wanted, job: Job): Promise<SourceFile> {
  // Closes the connection however the download ends.
  const closer = new AbortController();
  const scoped = { ...job, signal: AbortSignal.any([closer.signal, ...(job.signal ? [job.signal] : [])]) };
  try {
    const response = await request(wanted, scoped);
    if (!response.ok) throw refusal(wanted, response);
    const blob = await readBody(wanted, response, scoped);
    if (/^\s*<(!doctype html|html)/i.test(await blob.slice(0, 256).text())) {
      throw new Unavailable(`${wanted.name}: the address gives an HTML page; use the link that downloads the file`);
    }
    return { name: wanted.name, blob };
  } finally {
    closer.abort();
  }
}
