import { z } from 'zod';
import { InputError } from '../../base/errors';
import type { Job } from '../../base/job';
import { readJsonObject } from '../../base/json';
import { decodePath, encodePath, type HubAddress } from './address';
import { download, type Wanted } from './download';

/** Files on a server, by their paths from one folder. */
export interface Remote {
  locate: (path: string) => Wanted;
  /** Every path, where the server lists them. */
  paths?: string[];
}

const LISTING = z.object({
  sha: z.string().optional(),
  siblings: z.array(z.object({ rfilename: z.string(), size: z.number().optional() })),
});

/** The folder of a URL, and the path of the URL in it. Its query, often a signature, goes with that file alone. */
export function remoteBeside(url: URL): { remote: Remote; path: string } {
  const path = decodePath(url.pathname.split('/').at(-1) ?? '').replaceAll('/', '_') || url.host;
  const locate = (name: string): Wanted => ({ name, url: name === path ? url : new URL(encodePath(name), url) });
  return { remote: { locate }, path };
}

export async function remoteRepository(hub: string, address: HubAddress, job: Job): Promise<Required<Remote>> {
  const { repository, revision } = address;
  const url = new URL(`${hub}/api/models/${repository}/revision/${encodeURIComponent(revision)}?blobs=true`);
  const answer = await download({ url, name: repository }, { signal: job.signal });
  const listing = LISTING.safeParse(await readJsonObject(answer)).data;
  if (!listing) throw new InputError(`${repository}: ${url.host} did not list the repository's files`);
  const sizes = new Map(listing.siblings.map(({ rfilename, size }) => [rfilename, size]));
  // All files come from one commit, even if the branch moves meanwhile.
  const root = `${hub}/${repository}/resolve/${encodeURIComponent(listing.sha ?? revision)}/`;
  const folder = repository.split('/').at(-1);
  return {
    paths: [...sizes.keys()],
    locate: (path) => ({ url: new URL(root + encodePath(path)), name: `${folder}/${path}`, size: sizes.get(path) }),
  };
}
