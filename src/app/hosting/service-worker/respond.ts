// Where each answer comes from, and the headers that a plain host leaves out.
import { ISOLATION_HEADERS, SITE_HEADERS } from '../../../base/site-policy';
import { FILES, isAsset, PAGE } from './site';
import { download, dropAllBuilds, findCopy, keep } from './store';

declare const self: ServiceWorkerGlobalScope;

/** How long a host may take to start its answer when there is a copy to use instead. */
const PATIENCE_MS = 3000;
/** Every build's index.html has this. */
const SIGNATURE = /name=["']?application-name["']? content=["']?Tightbit/;

async function copyFirst(event: FetchEvent, address: string): Promise<Response> {
  const copy = await findCopy(address);
  if (copy) return copy;
  if (!FILES.has(address)) return fetch(event.request);
  const response = await download(address).catch(() => undefined);
  if (!response) return fetch(event.request);
  event.waitUntil(keep(address, response.clone()));
  return response;
}

/** So a visit that is online always gets the newest build. */
async function hostFirst({ request }: FetchEvent, address: string): Promise<Response> {
  const answer = fetch(request, { cache: 'no-cache' });
  const late = new Promise<undefined>((resolve) => setTimeout(resolve, PATIENCE_MS));
  const response = await Promise.race([answer.catch(() => undefined), late]);
  return response && response.status < 500 ? response : ((await findCopy(address)) ?? answer);
}

/** The host's own headers win. */
function withHeaders(response: Response, added: Record<string, string>): Response {
  if (response.status !== 200) return response;
  return new Response(response.body, {
    headers: new Headers([
      ...Object.entries(added).filter(([name]) => !response.headers.has(name)),
      ...response.headers,
    ]),
  });
}

async function page(event: FetchEvent): Promise<Response> {
  const response = await hostFirst(event, PAGE);
  if (!response.ok || SIGNATURE.test(await response.clone().text())) return withHeaders(response, ISOLATION_HEADERS);
  // Another site has taken the address, as often happens to a port on loopback.
  event.waitUntil(self.registration.unregister().then(dropAllBuilds));
  return response;
}

export async function respond(event: FetchEvent, address: string): Promise<Response> {
  if (address === PAGE) return page(event);
  const response = await (isAsset(address) ? copyFirst : hostFirst)(event, address);
  return event.request.destination === 'worker' ? withHeaders(response, SITE_HEADERS) : response;
}
