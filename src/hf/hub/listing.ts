import { listFiles, modelInfo } from '@huggingface/hub';
import { z } from 'zod';
import { InputError } from '../../base/errors';
import { pathInside } from '../../base/files';
import type { Job } from '../../base/job';
import type { HubAddress } from './address';
import { backOff, Interrupted, requester, type Login } from './request';

export interface ListedFile {
  size: number;
  /** Git's SHA-1, or the SHA-256 of a large file. The Hub hides it from those who may not read the file. */
  hash?: string;
}

/** The files of one commit, by their paths. */
export interface Listing {
  commit: string;
  files: Map<string, ListedFile>;
}

export const COMMIT = /^[\da-f]{40}$/;

const MAX_PAGES = 200;
const MAX_BYTES = 2 ** 26;

const hash = z
  .string()
  .regex(/^([\da-f]{40}|[\da-f]{64})$/)
  .optional()
  .catch(undefined);
const entrySchema = z.object({
  path: z.string(),
  size: z.int().min(0),
  oid: hash,
  lfs: z.object({ oid: hash }).nullish(),
});

/** The Hub's client reads each answer whole, and follows pages for as long as there are any. */
function bounded(request: typeof fetch, name: string): typeof fetch {
  let [pages, bytes] = [0, 0];
  const endless = new InputError(`${name}: the list of the repository's files is too long`);
  return async (...parameters) => {
    if (++pages > MAX_PAGES) throw endless;
    const { body, headers } = await request(...parameters);
    const reader = body?.getReader();
    const chunks: BlobPart[] = [];
    for (;;) {
      const chunk = await reader?.read().catch((cause: unknown) => {
        throw new Interrupted(`${name}: the list of the repository's files was cut short`, { cause });
      });
      if (!chunk || chunk.done) return new Response(new Blob(chunks), { headers });
      chunks.push(chunk.value);
      if ((bytes += chunk.value.length) <= MAX_BYTES) continue;
      await reader?.cancel();
      throw endless;
    }
  };
}

async function listOnce(
  hubUrl: string,
  { repository: name, revision }: HubAddress,
  fetch: typeof globalThis.fetch,
): Promise<Listing> {
  const { sha } = await modelInfo({ name, revision, hubUrl, fetch, additionalFields: ['sha'] });
  const commit = z.string().regex(COMMIT).parse(sha);
  const files = new Map<string, ListedFile>();
  for await (const entry of listFiles({
    repo: { type: 'model', name },
    revision: commit,
    recursive: true,
    hubUrl,
    fetch,
  })) {
    if (entry.type !== 'file') continue;
    const { path, size, oid, lfs } = entrySchema.parse(entry);
    // These paths become paths on the disk.
    if (pathInside(path) === path) files.set(path, { size, hash: lfs ? lfs.oid : oid });
  }
  return { commit, files };
}

/** All files come from one commit, even if the branch moves meanwhile. */
export async function listRepository(
  hub: string,
  address: HubAddress,
  { signal }: Job,
  login?: Login,
): Promise<Listing> {
  const { repository } = address;
  for (let failures = 0; ; failures++) {
    try {
      return await listOnce(hub, address, bounded(requester(repository, signal, login), repository));
    } catch (cause) {
      const garbled = new InputError(`${repository}: ${new URL(hub).host} did not list the repository's files`, {
        cause,
      });
      await backOff(cause instanceof InputError ? cause : garbled, failures, signal);
    }
  }
}
