// The copies of the site: one cache for each build.
import { addressOf, FILES, isAsset, PAGE, SCOPE, VERSION } from './site';

declare const self: ServiceWorkerGlobalScope;

/** Caches belong to the whole origin. No address has a space, so this matches no other folder's. */
const PREFIX = `tightbit ${SCOPE} `;
const CURRENT = PREFIX + VERSION;

async function cacheNames(): Promise<string[]> {
  return (await caches.keys()).filter((name) => name.startsWith(PREFIX));
}

/** An asset may come from an earlier build, which an open tab still runs. */
export async function findCopy(address: string): Promise<Response | undefined> {
  for (const cacheName of isAsset(address) ? await cacheNames() : [CURRENT]) {
    const copy = await caches.match(address, { cacheName, ignoreVary: true });
    if (copy) return copy;
  }
  return undefined;
}

export async function keep(address: string, response: Response): Promise<void> {
  await (await caches.open(CURRENT)).put(address, response);
}

/** Fails unless the host has this build's own file, which in the middle of a deployment it may not. */
export async function download(address: string): Promise<Response> {
  const response = await fetch(address, { integrity: FILES.get(address)?.integrity, cache: 'no-cache' });
  if (!response.ok) throw new Error(`${address}: the server answered ${response.status}`);
  return response;
}

/** Copies what this build lacks. After a failure the browser tries again on the next visit. */
export async function keepSite(): Promise<void> {
  await Promise.all(
    [...FILES].map(async ([address, { onUse }]) => {
      const response = (await findCopy(address)) ?? (onUse ? undefined : await download(address));
      if (response) await keep(address, response);
    }),
  );
}

/** Removes the other builds, if the tab that runs `entry` runs this one and is the only one open. */
export async function dropUnusedBuilds(entry: string): Promise<void> {
  if (!FILES.has(entry)) return;
  const names = await cacheNames();
  const tabs = await self.clients.matchAll({ includeUncontrolled: true });
  const { installing, waiting } = self.registration;
  if (installing || waiting || tabs.filter(({ url }) => addressOf(url) === PAGE).length > 1) return;
  await Promise.all(names.filter((name) => name !== CURRENT).map((name) => caches.delete(name)));
}

export async function dropAllBuilds(): Promise<void> {
  await Promise.all((await cacheNames()).map((name) => caches.delete(name)));
}
