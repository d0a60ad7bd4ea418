import { memo } from '../../base/collections';
import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import { decodePath, encodePath, type HubAddress } from './address';
import type { Wanted } from './download';
import { listRepository, type Listing } from './listing';
import { Interrupted, Unavailable, type Login } from './request';
import type { DownloadStore } from './store';

export interface HubSettings {
  /** Without a final slash. */
  hub: string;
  store: DownloadStore;
  login?: Login;
  /** The Hub is not asked; only what the store has can be opened. */
  offline?: boolean;
}

/** Files on a server, by their paths from one folder. */
export interface Remote {
  /** The file is named as if it lay at `namedAs`. */
  get: (path: string, job: Job, namedAs?: string) => Promise<SourceFile>;
  /** Every file, where the server lists them. */
  files?: Listing['files'];
}

/** The folder of a URL, and the path of the URL in it. Its query, often a signature, goes with that file alone. */
export function remoteBeside(url: URL, store: DownloadStore): { remote: Remote; path: string } {
  const path = decodePath(url.pathname.split('/').at(-1) ?? '').replaceAll('/', '_') || url.host;
  const locate = (name: string): Wanted => ({ name, url: name === path ? url : new URL(encodePath(name), url) });
  return { remote: { get: (name, job) => store.get(locate(name), job) }, path };
}

async function listingOf(address: HubAddress, { hub, store, login, offline }: HubSettings, job: Job): Promise<Listing> {
  try {
    if (offline) throw new Interrupted(`${address.repository}: not in the cache, and HF_HUB_OFFLINE is set`);
    return await listRepository(hub, address, job, login);
  } catch (error) {
    const cached = error instanceof Interrupted && store.listCached?.(address);
    if (cached) return cached;
    throw error;
  }
}

export async function remoteRepository(
  address: HubAddress,
  settings: HubSettings,
  job: Job,
): Promise<Required<Remote>> {
  const { repository, revision } = address;
  const { hub, store, login, offline } = settings;
  const { commit, files } = await listingOf(address, settings, job);
  const fetched = new Map<string, Promise<SourceFile>>();
  const get: Remote['get'] = async (path, part, namedAs = path) => {
    const name = `${repository.split('/').at(-1)}/${namedAs}`;
    const file = files.get(path);
    if (!file && offline) throw new InputError(`${name}: not in the cache, and HF_HUB_OFFLINE is set`);
    if (!file) throw new Unavailable(`${name}: not found in ${repository}`);
    const url = new URL(`${hub}/${repository}/resolve/${commit}/${encodePath(path)}`);
    const listed = { ...file, repository, revision, commit, path };
    return { ...(await memo(fetched, path, () => store.get({ url, name, login, listed }, part))), name };
  };
  return { files, get };
}
