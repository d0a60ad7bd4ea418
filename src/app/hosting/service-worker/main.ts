// Keeps the site for offline use, and gives later visits their threads. `docs/studio.md` describes the whole.
import { respond } from './respond';
import { addressOf, FILES, isAsset } from './site';
import { dropUnusedBuilds, keepSite } from './store';

declare const self: ServiceWorkerGlobalScope;

// A new build takes over at once. Open tabs lose nothing by it, since their own build's files are still served.
self.addEventListener('install', (event) => event.waitUntil(keepSite().then(() => self.skipWaiting())));
self.addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));
self.addEventListener('message', (event) => event.waitUntil(dropUnusedBuilds(String(event.data))));

self.addEventListener('fetch', (event) => {
  const address = addressOf(event.request.url);
  if (event.request.method === 'GET' && (FILES.has(address) || isAsset(address))) {
    event.respondWith(respond(event, address));
  }
});
