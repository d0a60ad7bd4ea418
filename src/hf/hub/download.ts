import { downloadFile } from '@huggingface/hub';
import { InputError } from '../../base/errors';
import type { Job } from '../../base/job';
import type { HubAddress } from './address';
import type { ListedFile } from './listing';
import { backOff, Interrupted, requester, Unavailable, type Login } from './request';

/** Where a body ends that has not said how long it is. */
const MAX_UNDECLARED_BYTES = 2 ** 31;

/** A file of one commit of a repository. */
export type HubFile = ListedFile & Pick<HubAddress, 'repository' | 'revision' | 'path'> & { commit: string };

export interface Wanted {
  url: URL;
  /** What the file is called, in the result and in messages. */
  name: string;
  listed?: HubFile;
  login?: Login;
}

type Chunk = Uint8Array<ArrayBuffer>;

interface Body {
  stream: ReadableStream<Chunk> | null;
  /** The place in the file of its first byte. */
  start: number;
  /** The size of the whole file; 0 if unknown. */
  size: number;
}

async function openBody({ url, name, listed, login }: Wanted, from: number, signal: AbortSignal): Promise<Body> {
  const request = requester(name, signal, login);
  if (!listed) {
    const { body, headers } = await request(url);
    // The length of a compressed body is not the file's, and other sites' pages cannot see that it is compressed.
    return {
      stream: body,
      start: 0,
      size: headers.has('content-encoding') ? 0 : Number(headers.get('content-length')),
    };
  }
  // The client's stream tells neither why a request failed nor whether its range was honoured.
  let answer: Promise<Response> | undefined;
  const { repository, path, size, hash = '' } = listed;
  const blob = await downloadFile({
    repo: { type: 'model', name: repository },
    path,
    // Without this it asks for an ETag, which some mirrors do not send.
    downloadInfo: { url: url.href, size, etag: hash },
    fetch: (...parameters) => (answer = request(...parameters)),
  });
  const stream = blob?.slice(from).stream() ?? null;
  return { stream, start: (await answer)?.status === 206 ? from : 0, size };
}

/** What one request gives of the file, from the byte `from` on. */
async function* readOnce(wanted: Wanted, from: number, job: Job): AsyncGenerator<Chunk> {
  const { name, listed } = wanted;
  // Closes the connection however the download ends.
  const closer = new AbortController();
  try {
    const signal = AbortSignal.any([closer.signal, ...(job.signal ? [job.signal] : [])]);
    const { stream, start, size } = await openBody(wanted, from, signal);
    const limit = listed ? size : Math.max(size, MAX_UNDECLARED_BYTES);
    const reader = stream?.getReader();
    let at = start;
    const cutShort = (cause?: unknown): Error =>
      new Interrupted(`${name}: the download stopped after ${at}${size ? ` of ${size}` : ''} bytes`, { cause });
    for (;;) {
      const read = await reader?.read().catch((cause: unknown) => Promise.reject(cutShort(cause)));
      if (!read || read.done) break;
      const chunk = read.value;
      if (at === 0 && /^\s*<(!doctype html|html)/i.test(new TextDecoder().decode(chunk.subarray(0, 256)))) {
        throw new Unavailable(`${name}: the address gives an HTML page; use the link that downloads the file`);
      }
      const known = Math.max(0, from - at);
      if ((at += chunk.length) > limit) {
        const bound = listed ? `the ${size} bytes that were listed` : `${limit} bytes without declaring their number`;
        throw new InputError(`${name}: the server sends more than ${bound}`);
      }
      if (known < chunk.length) yield chunk.subarray(known);
      const detail = `${name}, ${Math.floor(at / 1e6)} MB`;
      job.onProgress?.({ phase: 'reading', detail, fraction: size ? Math.min(1, Math.max(at, from) / size) : 0 });
    }
    if (listed && at < size) throw cutShort();
  } finally {
    closer.abort();
    job.signal?.throwIfAborted();
  }
}

/** The file's bytes from `from` on. Only a listed file is taken up again after a failure: any other may have changed. */
export async function* download(wanted: Wanted, job: Job, from = 0): AsyncGenerator<Chunk> {
  for (let [at, failures] = [from, 0]; at !== wanted.listed?.size; failures++) {
    try {
      for await (const chunk of readOnce(wanted, at, job)) {
        [at, failures] = [at + chunk.length, 0];
        yield chunk;
      }
      return;
    } catch (error) {
      if (!wanted.listed) throw error;
      await backOff(error, failures, job.signal);
    }
  }
}
