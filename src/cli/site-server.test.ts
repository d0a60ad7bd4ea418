import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { listen } from './serve';
import { siteServer } from './site-server';

const CANARY = 'the canary sings';
const folder = mkdtempSync(join(tmpdir(), 'tightbit-'));
const at = (name) => join(folder, name);
// Package managers reach a package through a link, so the site's own path may be one.
const server = siteServer(at('linked-site'));
let port;

/** Sends the target as it is written: `fetch` would tidy it first. */
async function ask(target, { method = 'GET', header = 'Accept: */*' } = {}) {
  const socket = connect(port, '127.0.0.1');
  socket.write(`${method} ${target} HTTP/1.1\r\nHost: 127.0.0.1\r\n${header}\r\nConnection: close\r\n\r\n`);
  const [head, body] = (await text(socket)).split('\r\n\r\n');
  return { status: Number(head.split(' ')[1]), head, body };
}

beforeAll(async () => {
  for (const name of ['site/assets', 'site/trap', 'site-private']) mkdirSync(at(name), { recursive: true });
  for (const name of ['canary.txt', 'site-private/index.html', 'site/.hidden']) writeFileSync(at(name), CANARY);
  writeFileSync(at('site/index.html'), 'the page');
  writeFileSync(at('site/assets/a b.wasm'), 'code');
  writeFileSync(at('site/large.bin'), new Uint8Array(2 ** 24));
  for (const [link, target] of Object.entries({
    'linked-site': 'site',
    'site/alias.html': 'site/index.html',
    'site/file-link': 'canary.txt',
    'site/folder-link': '.',
    'site/sibling-link': 'site-private',
    'site/trap/index.html': 'canary.txt',
    'site/loop': 'site/loop',
    'site/dangling': 'nothing',
  })) {
    symlinkSync(at(target), at(link));
  }
  port = await listen(server, 0);
});

afterAll(() => {
  server.close();
  rmSync(folder, { recursive: true });
});

describe('the local server', () => {
  it('listens on loopback only', () => {
    expect(server.address()).toEqual({ address: '127.0.0.1', family: 'IPv4', port });
  });

  it('serves the site under its policy, with types and revalidation', async () => {
    for (const target of ['/', '/?backend=cpu', '/index.html', '/alias.html']) {
      expect(await ask(target)).toMatchObject({ status: 200, body: 'the page' });
    }
    const { head, body } = await ask('/assets/a%20b.wasm');
    expect(body).toBe('code');
    expect(head).toContain('Content-Type: application/wasm');
    expect(head).toContain("script-src 'self' 'wasm-unsafe-eval';");
    const header = `If-None-Match: ${/ETag: (.*)/.exec(head)![1]}`;
    expect((await ask('/assets/a%20b.wasm', { header })).status).toBe(304);
    writeFileSync(at('site/assets/a b.wasm'), 'rebuilt');
    expect((await ask('/assets/a%20b.wasm', { header })).body).toBe('rebuilt');
    expect(await ask('/', { method: 'HEAD' })).toMatchObject({ status: 200, body: '' });
    expect((await ask('/', { method: 'DELETE' })).status).toBe(405);
  });

  it.each([
    ['dots', ['/../canary.txt', '/assets/../../canary.txt', '../canary.txt', '/../site-private/', '/.hidden']],
    ['encoded dots', ['/%2e%2e/canary.txt', '/.%2E/canary.txt', '/..%2fcanary.txt', '/%252e%252e/canary.txt']],
    ['backslashes', ['/..\\canary.txt', '/..%5ccanary.txt', '/assets\\..\\..\\canary.txt']],
    ['absolute paths', [encodeURI(at('canary.txt')), `/${encodeURI(at('canary.txt'))}`]],
    ['NUL', ['/%00', '/index.html%00.txt', '/../canary.txt%00.html', '/\0']],
    ['malformed escapes', ['/%', '/%zz', '/%e0%a4%a', '/%c0%ae%c0%ae/canary.txt', '/%ed%a0%80']],
    ['links that lead out', ['/file-link', '/folder-link/canary.txt', '/sibling-link/', '/trap/']],
    ['what is no file', ['/loop', '/dangling', '/assets', '/assets/', '/index.html/x', `/${'a'.repeat(5000)}`, '*']],
  ])('refuses %s, and goes on serving', async (_, targets) => {
    for (const target of targets) {
      const { status, body } = await ask(target);
      expect([400, 404], target).toContain(status);
      expect(body, target).not.toContain(CANARY);
    }
    expect((await ask('/')).body).toBe('the page');
  });

  it('outlives a backwards range, and a reader who leaves', async () => {
    expect((await ask('/', { header: 'Range: bytes=5-2' })).body).toBe('the page');
    const socket = connect(port, '127.0.0.1');
    socket.write('GET /large.bin HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n');
    await once(socket, 'data');
    await once(socket.destroy(), 'close');
    expect((await ask('/')).body).toBe('the page');
  });
});
