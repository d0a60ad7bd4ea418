import { afterAll, beforeAll, expect, test } from 'vitest';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import { loadModel } from '../../io/load-model';
import { buildProto } from '../../model/testing/graphs';
import { graphOf } from '../../onnx/codec';
import { encodeModel } from '../../onnx/write';
import { jsonFile, randomFolder, randomWeights, shardedFiles, TINY_LLAMA } from '../testing/folders';
import { fetchModel } from './fetch';
import { COMMIT, mockHub } from './testing/mock-hub';

const { routes, asked, publish, url: hub, close } = await mockHub();

function onnxFiles(folder: string, location = 'w 1.bin'): SourceFile[] {
  const proto = buildProto((g, random) => g.node('MatMul', [g.input('x', 'float32', [1, 3]), random(3, 2)]));
  const [weight] = graphOf(proto).initializer;
  const data = new Blob([weight.rawData.slice()]);
  const externalData = [{ $typeName: 'onnx.StringStringEntryProto', key: 'location', value: location }];
  Object.assign(weight, { rawData: new Uint8Array(), dataLocation: 1, externalData });
  return [
    { name: `${folder}model.onnx`, blob: new Blob([encodeModel(proto)]) },
    { name: folder + location, blob: data },
  ];
}

const get = (source: string, job: Job = {}) => fetchModel(source.replace('HUB', hub), job, { hub });

beforeAll(() => {
  const [config, weights] = randomFolder(TINY_LLAMA);
  const tokenizer = jsonFile('tokenizer.json', {});
  const whisper = jsonFile('config.json', { model_type: 'whisper' });
  publish('me/tiny', [config, weights, tokenizer, ...onnxFiles('onnx/')]);
  publish('me/shards', [config, tokenizer, ...shardedFiles(randomWeights(TINY_LLAMA), 2)], 'v2');
  publish('me/whisper', [whisper, weights, ...onnxFiles('onnx/')]);
  publish('me/whisper-only', [whisper, weights]);
  publish('me/pickle', [config, jsonFile('pytorch_model.bin', 0)]);
  publish('me/many', [jsonFile('a.onnx', 0), jsonFile('b.onnx', 0)]);
  publish('me/long', [config, weights]);
  routes.set(`/me/long/resolve/${COMMIT}/model.safetensors`, new Blob([weights.blob, 'more']));
  publish('me/climber', [config, { ...weights, name: '../model.safetensors' }]);
  publish('me/endless', []);
  const tree = `/api/models/me/endless/tree/${COMMIT}`;
  routes.set(tree, (r) => r.writeHead(200, { link: `<${hub}${tree}>; rel="next"` }).end('[]'));
  routes.set('/api/models/me/garbled/revision/main', jsonFile('', { sha: '../..' }).blob);
  publish('me/gated', [config, weights]);
  routes.set(`/me/gated/resolve/${COMMIT}/config.json`, (r) => r.writeHead(401, { 'x-error-code': 'GatedRepo' }).end());
  routes.set('/api/models/me/private/revision/main', (r) => r.writeHead(401).end());
  const loose = [...onnxFiles('f/'), onnxFiles('lone/')[0], onnxFiles('up/', '../w.bin')[0]];
  for (const { name, blob } of loose) routes.set(`/${name}`, blob);
  for (const { name, blob } of [config, weights, tokenizer]) routes.set(`/hf/${name}`, blob);
  routes.set('/moved.onnx', (r) => r.writeHead(302, { location: '/page.onnx' }).end());
  routes.set('/page.onnx', new Blob(['<!DOCTYPE html><html>']));
  routes.set('/cut.onnx', (r) => r.writeHead(200, { 'content-length': 99 }).write('abc', () => r.socket?.end()));
  routes.set('/slow.onnx', (r) => r.writeHead(200, { 'content-length': 99 }).write('abc'));
  routes.set('/huge.onnx', (r) => r.writeHead(200, { 'content-length': 5e9 }).write('abc', () => r.socket?.end()));
  routes.set('/reset.onnx', (r) => r.destroy());
  routes.set('/busy.onnx', (r) => r.writeHead(503).end());
});

afterAll(close);

test.each([
  'me/tiny',
  'HUB/me/tiny/',
  'HUB/me/tiny/tree/main',
  'HUB/me/tiny/blob/main/model.safetensors',
  'me/shards@v2',
  'HUB/me/shards/resolve/v2/model-00002-of-00002.safetensors?download=true',
  'HUB/hf/model.safetensors',
])('%s opens as a Llama with its tokenizer, with rising progress', async (source) => {
  const fractions: number[] = [];
  const model = await loadModel(await get(source, { onProgress: ({ fraction }) => fractions.push(fraction) }));
  expect(model.layers).toHaveLength(16);
  expect(model.tokenizer).toBeDefined();
  expect(fractions.length).toBeGreaterThan(1);
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect(fractions.at(-1)).toBe(1);
});

test.each([
  'HUB/f/model.onnx?x=1',
  'me/whisper',
  'HUB/me/tiny/blob/main/onnx/model.onnx',
  'HUB/me/tiny/tree/main/onnx',
])('%s opens as ONNX with its external data', async (source) =>
  expect((await loadModel(await get(source))).layers).toMatchObject([{ inputs: 3, outputs: 2 }]),
);

test.each([
  ['me/none', 'me/none: not found'],
  ['me/private', 'or private (HTTP 401)'],
  ['me/gated', 'the repository is gated'],
  ['me/pickle', 'convert pytorch_model.bin'],
  ['me/many', 'several models (a.onnx, b.onnx)'],
  ['me/long', 'long/model.safetensors: the server sends more than the'],
  ['me/climber', 'no safetensors or ONNX file'],
  ['me/endless', "the list of the repository's files is too long"],
  ['me/garbled', "did not list the repository's files"],
  ['HUB/lone/model.onnx', 'w 1.bin: not found'],
  ['HUB/up/model.onnx', "must lie in the model's folder"],
  ['HUB/moved.onnx', 'an HTML page'],
  ['HUB/cut.onnx', 'of 99 bytes'],
  ['HUB/huge.onnx', 'of 5000000000 bytes'],
  ['HUB/reset.onnx', 'cannot reach 127.0.0.1'],
  ['HUB/busy.onnx', 'HTTP 503'],
  ['two words', 'neither an http(s) URL nor a repository'],
])('%s is refused', async (source, message) => {
  await expect(get(source)).rejects.toMatchObject({ name: 'InputError', message: expect.stringContaining(message) });
});

test('an unsupported architecture is refused before its weights are asked for', async () => {
  await expect(get('me/whisper-only')).rejects.toThrow('"model_type" = "whisper"');
  expect(asked).not.toContain(`/me/whisper-only/resolve/${COMMIT}/model.safetensors`);
});

test('a download can be cancelled midway', async () => {
  const stop = new AbortController();
  const fetching = get('HUB/slow.onnx', { signal: stop.signal, onProgress: () => stop.abort() });
  await expect(fetching).rejects.toMatchObject({ name: 'AbortError' });
});
