import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { SourceFile } from '../../../base/files';

export const COMMIT = 'c0'.repeat(20);

type Route = Blob | ((response: ServerResponse, request: IncomingMessage) => unknown);

const bytesOf = async (blob: Blob) => Buffer.from(await blob.arrayBuffer());

async function entryOf({ name: path, blob }: SourceFile) {
  const [bytes, size] = [await bytesOf(blob), blob.size];
  const oid = createHash('sha1').update(`blob ${size}\0`).update(bytes).digest('hex');
  const lfs = path.endsWith('.safetensors') ? { oid: createHash('sha256').update(bytes).digest('hex') } : undefined;
  return { type: 'file', path, size, oid, lfs };
}

/** A Hub on this machine. `asked` has the path of each request, and `tokens` each authorization that it was shown. */
export async function mockHub() {
  const routes = new Map<string, Route>();
  const asked: string[] = [];
  const tokens = new Set<string>();
  const server = createServer(async (request, response) => {
    const path = decodeURIComponent(request.url!.split('?')[0]);
    asked.push(path);
    if (request.headers.authorization) tokens.add(request.headers.authorization);
    const route = routes.get(path);
    if (route instanceof Blob) response.end(await bytesOf(route));
    else if (route) route(response, request);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  function publish(repository: string, files: SourceFile[], revision = 'main') {
    const api = `/api/models/${repository}`;
    routes.set(`${api}/revision/${revision}`, new Blob([JSON.stringify({ sha: COMMIT })]));
    routes.set(`${api}/tree/${COMMIT}`, async (r) => r.end(JSON.stringify(await Promise.all(files.map(entryOf)))));
    for (const { name, blob } of files) routes.set(`/${repository}/resolve/${COMMIT}/${name}`, blob);
  }
  function close() {
    server.closeAllConnections();
    server.close();
  }
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, routes, asked, tokens, publish, close };
}
