import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeEach, expect, test, vi } from 'vitest';
import { readBytes } from '../../base/files';
import { COMMIT, mockHub } from '../../hf/hub/testing/mock-hub';
import { randomFolder, TINY_LLAMA } from '../../hf/testing/folders';
import { openModelFiles } from './sources';

const [hub, other] = [await mockHub(), await mockHub()];
const [config, weights] = randomFolder(TINY_LLAMA);
const bytes = Buffer.from(await readBytes(weights));
const hash = createHash('sha256').update(bytes).digest('hex');
const WEIGHTS = `/me/tiny/resolve/${COMMIT}/model.safetensors`;
let home = '';
const at = (path: string) => join(home, 'hub/models--me--tiny', path);
const downloads = () => hub.asked.filter((path) => path === WEIGHTS).length;

async function expectWeights(source = 'me/tiny', options = {}) {
  const file = (await openModelFiles(source, options)).find(({ name }) => name.endsWith('.safetensors'))!;
  expect(bytes.equals(await readBytes(file))).toBe(true);
}

function leavePartial(content: Uint8Array) {
  fs.mkdirSync(at('blobs'), { recursive: true });
  fs.writeFileSync(at(`blobs/${hash}.tightbit.incomplete`), content);
}

beforeEach(() => {
  home = fs.mkdtempSync(join(tmpdir(), 'tightbit-hub-'));
  for (const name of ['HF_HUB_CACHE', 'HUGGINGFACE_HUB_CACHE', 'HF_HUB_OFFLINE', 'HF_TOKEN', 'HF_TOKEN_PATH'])
    vi.stubEnv(name, '');
  vi.stubEnv('HF_HOME', home).stubEnv('HF_ENDPOINT', hub.url);
  for (const each of [hub, other]) each.publish('me/tiny', [config, weights]);
  hub.asked.length = 0;
});
afterEach(() => fs.rmSync(home, { recursive: true }));
afterAll(() => [hub.close(), other.close(), vi.unstubAllEnvs()]);

test('a file is downloaded once, however many ask, and is then there offline', async () => {
  await Promise.all([expectWeights(), expectWeights(), expectWeights()]);
  await expectWeights();
  expect(downloads()).toBe(1);
  expect(fs.readFileSync(at('refs/main'), 'utf8')).toBe(COMMIT);
  expect(fs.readlinkSync(at(`snapshots/${COMMIT}/model.safetensors`))).toBe(`../../blobs/${hash}`);
  hub.asked.length = 0;
  vi.stubEnv('HF_HUB_OFFLINE', '1');
  await expectWeights();
  await expect(openModelFiles('me/other')).rejects.toThrow('not in the cache, and HF_HUB_OFFLINE is set');
  expect(hub.asked).toEqual([]);
});

test('a snapshot opens as it lies, but its links may lead only into its blobs', async () => {
  await expectWeights();
  const snapshot = at(`snapshots/${COMMIT}`);
  await expectWeights(snapshot);
  await expectWeights(join(snapshot, 'model.safetensors'));
  fs.symlinkSync('../../refs/main', join(snapshot, 'tokenizer.json'));
  await expect(openModelFiles(snapshot)).rejects.toThrow("leads out of the model's folder");
});

test('a download goes on where an earlier run, or a broken connection, left it', async () => {
  leavePartial(bytes.subarray(0, 100));
  const starts: number[] = [];
  hub.routes.set(WEIGHTS, (response, { headers }) => {
    const from = Number(/\d+/.exec(headers.range!));
    if (starts.push(from) === 1) response.writeHead(503).end();
    else response.writeHead(206).end(bytes.subarray(from, from === 100 ? 300 : undefined));
  });
  await expectWeights();
  expect(starts).toEqual([100, 100, 300]);
});

test.each([
  ['sound', bytes.subarray(0, 100), 1],
  ['damaged', new Uint8Array(100), 2],
])('a %s partial file is completed from a server that ignores ranges', async (_, partial, count) => {
  leavePartial(partial);
  await expectWeights();
  expect(downloads()).toBe(count);
});

test('wrong bytes do not enter the cache', async () => {
  hub.routes.set(WEIGHTS, new Blob([new Uint8Array(bytes.length)]));
  await expect(openModelFiles('me/tiny')).rejects.toThrow('does not match its checksum');
  expect(fs.readdirSync(at('blobs')).filter((name) => name.startsWith(hash))).toEqual([]);
});

test.runIf(fs.existsSync('/dev/full'))('a full disk is named', async () => {
  fs.mkdirSync(at('blobs'), { recursive: true });
  fs.symlinkSync('/dev/full', at(`blobs/${hash}.tightbit.incomplete`));
  await expect(openModelFiles('me/tiny')).rejects.toThrow(`the disk of ${join(home, 'hub')} is full`);
});

test('the token goes to the Hub, and not to a redirect, a URL or another hub', async () => {
  fs.writeFileSync(join(home, 'token'), 'hf_made_up\n');
  hub.routes.set(WEIGHTS, (response) => response.writeHead(302, { location: other.url + WEIGHTS }).end());
  await expectWeights();
  await expectWeights(other.url + WEIGHTS);
  await expectWeights('me/tiny', { hub: other.url });
  expect([[...hub.tokens], [...other.tokens]]).toEqual([['Bearer hf_made_up'], []]);
});
