// The Hub behind a loopback address. A browser may not trust, or be let through, whatever stands before the real one.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { DEFAULT_HUB } from '../src/hf/hub/address';

/** `work` gets the mirror's address, and a count of the bytes that it has served. */
export async function withHubMirror<T>(work: (address: string, served: () => number) => Promise<T>): Promise<T> {
  let served = 0;
  const server = createServer((request, response) => {
    response.setHeader('Access-Control-Allow-Origin', '*');
    fetch((process.env.HF_ENDPOINT ?? DEFAULT_HUB) + request.url)
      .then(async (answer) => {
        const body = Buffer.from(await answer.arrayBuffer());
        served += body.length;
        response.writeHead(answer.status, { 'Content-Type': answer.headers.get('content-type') ?? '' }).end(body);
      })
      .catch(() => response.writeHead(502).end());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return work(`http://127.0.0.1:${(server.address() as AddressInfo).port}`, () => served).finally(() => server.close());
}
