import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import sirv from 'sirv';

export async function startServer(listener: RequestListener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    stop: () => server.close().closeAllConnections(),
  };
}

/**
 * A static host on loopback. `folders` maps the first part of a path to the folder behind it, and may change later.
 * It forbids HTTP caching, so that what works offline is the service worker's doing. A policy can report to /reports.
 */
export async function startHost(folders: Record<string, string>, headers: Record<string, string> = {}) {
  const requests: string[] = [];
  const reports: Record<string, string>[] = [];
  const server = await startServer(async (request, response) => {
    requests.push(request.url!);
    const [, name, ...rest] = request.url!.split('/');
    if (name === 'reports') reports.push(JSON.parse(await text(request))['csp-report']);
    if (!folders[name]) return void response.writeHead(404).end();
    request.url = `/${rest.join('/')}`;
    sirv(folders[name], { dev: true })(request, response.setHeaders(new Headers(headers)));
  });
  return { ...server, folders, requests, reports };
}
