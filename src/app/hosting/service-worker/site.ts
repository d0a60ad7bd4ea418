// The addresses of this build, wherever it is hosted.
import type { Manifest, SiteFile } from './manifest';

declare const self: ServiceWorkerGlobalScope;
/** Written in by the build. */
declare const MANIFEST: Manifest;

export const SCOPE = self.registration.scope;
export const PAGE = `${SCOPE}index.html`;
const { version, files } = MANIFEST;
export const VERSION = version;
export const FILES = new Map<string, SiteFile>(files.map((file) => [new URL(file.path, SCOPE).href, file]));

/** The address under which a file is kept: without a link's state, and with one name for the page. */
export function addressOf(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname === SCOPE ? PAGE : origin + pathname;
}

/** An asset's name holds its hash, so a copy from any build will do. */
export function isAsset(address: string): boolean {
  return address.startsWith(`${SCOPE}assets/`);
}
