import { open, realpath, stat } from 'node:fs/promises';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { extname, join, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { SITE_HEADERS } from '../base/site-policy';

const TYPES: Partial<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.mjs': 'text/javascript',
  '.css': 'text/css',
  '.json': 'application/json',
  '.wasm': 'application/wasm',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.txt': 'text/plain; charset=utf-8',
  '.md': 'text/plain; charset=utf-8',
};

/** The real path that a request names. Throws unless it is inside `folder`, with every link followed. */
async function locate(folder: string, target: string): Promise<string> {
  const path = decodeURIComponent(target.replace(/[?#].*/s, ''));
  // A backslash separates folders on Windows. Refusing dots first keeps the disk outside from being asked at all.
  if (/\\|(^|\/)\./.test(path)) throw new Error('not a path of the site');
  const root = await realpath(folder);
  const file = await realpath(join(root, path, path.endsWith('/') ? 'index.html' : ''));
  if (!file.startsWith(root + sep)) throw new Error('outside the site');
  return file;
}

async function send(folder: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const path = await locate(folder, request.url ?? '/');
  const stats = await stat(path);
  if (!stats.isFile()) throw new Error('not a file');
  const version = { ETag: `W/"${stats.size}-${stats.mtimeMs}"`, 'Cache-Control': 'no-cache' };
  if (request.headers['if-none-match'] === version.ETag) return void response.writeHead(304, version).end();
  const file = await open(path);
  try {
    const type = TYPES[extname(path)] ?? 'application/octet-stream';
    response.writeHead(200, { ...version, 'Content-Type': type, 'Content-Length': stats.size });
    if (request.method === 'HEAD') response.end();
    else await pipeline(file.createReadStream({ autoClose: false }), response);
  } finally {
    await file.close();
  }
}

/** Serves the files in `folder` and nothing else. It reads the disk on each request, so a rebuild needs no restart. */
export function siteServer(folder: string): Server {
  const headers = Object.entries({ ...SITE_HEADERS, 'X-Content-Type-Options': 'nosniff' });
  return createServer((request, response) => {
    for (const [name, value] of headers) response.setHeader(name, value);
    if (request.method !== 'GET' && request.method !== 'HEAD') {
      response.writeHead(405, { Allow: 'GET, HEAD' }).end();
      return;
    }
    // One answer for every refusal, so that it tells nothing of what lies outside.
    send(folder, request, response).catch(() =>
      response.headersSent ? response.destroy() : response.writeHead(404).end(),
    );
  });
}
