import { expect, test } from 'vitest';
import { readAll } from '../base/bytes';
import type { SourceFile } from '../base/files';
import { floatTensor } from '../base/tensor';
import { randomTensor, runOnce } from '../model/testing/graphs';
import { graphOf } from '../onnx/codec';
import { importWeights, modelFromMatrices } from './import';
import { readHeader } from './safetensors';
import {
  jsonFile,
  randomFolder,
  randomWeights,
  rawSafetensors,
  safetensorsFile,
  shardedFiles,
  TINY_LLAMA,
  type Arrays,
} from './testing/folders';
import { floatData } from './values';

const TIED = { ...TINY_LLAMA, tie_word_embeddings: true };
const TABLE = 'model.embed_tokens.weight';
const config = jsonFile('config.json', TIED);
const weights = randomWeights(TIED);
const { [TABLE]: table, ...body } = weights;
const folder = (arrays: Arrays, metadata = {}) => [
  config,
  safetensorsFile('model.safetensors', arrays, 'F32', metadata),
];
const contents = async (files: SourceFile[]) =>
  graphOf((await importWeights(files)).proto).initializer.map(({ rawData }) => Buffer.from(rawData).toString('hex'));

test.each<[string, SourceFile[]]>([
  ['F16', randomFolder(TIED, 'F16')],
  ['BF16', randomFolder(TIED, 'BF16')],
  ['shards', [config, ...shardedFiles(weights, 3)]],
  ['shards without their index', [config, ...shardedFiles(weights, 3).slice(1)]],
  ['an alias', folder({ ...body, 'lm_head.weight': table }, { [TABLE]: 'lm_head.weight' })],
  ['the head alone', folder({ ...body, 'lm_head.weight': table })],
  ['a table stored twice', folder({ ...weights, 'lm_head.weight': table })],
  ['a base model', folder(Object.fromEntries(Object.entries(weights).map(([name, t]) => [name.slice(6), t])))],
  ['old buffers', folder({ ...weights, 'model.layers.0.self_attn.rotary_emb.inv_freq': randomTensor([4]) })],
  [
    'UTF-16',
    [
      { name: 'config.json', blob: new Blob([Buffer.from(`\ufeff${JSON.stringify(TIED)}`, 'utf16le')]) },
      folder(weights)[1],
    ],
  ],
])('%s gives the same weights', async (_, files) => {
  expect(await contents(files)).toEqual(await contents(folder(weights)));
});

test('a folder gives the name and the tokenizer', async () => {
  const files = [...folder(weights), jsonFile('tokenizer.json', {})].map((f) => ({ ...f, name: `tiny/${f.name}` }));
  expect(await importWeights(files)).toMatchObject({
    name: 'tiny',
    tokenizer: { definition: { name: 'tiny/tokenizer.json' } },
  });
});

const entry = (shape: unknown, from: number, to: number, dtype = 'F32') => ({ dtype, shape, data_offsets: [from, to] });
const raw = (header: unknown, bytes: number) => [rawSafetensors('a.safetensors', header, [new Uint8Array(bytes)])];
const text = (content: string) => [{ name: 'a.safetensors', blob: new Blob([content]) }];

test.each<[string, SourceFile[]]>([
  ['the shard model-00002-of-00003.safetensors is missing', shardedFiles(weights, 3).toSpliced(2, 1)],
  ['the shard model-00001-of-00002.safetensors is missing', shardedFiles(weights, 2).slice(2)],
  ['tensor "embed_tokens.weight" is missing', folder(body)],
  ['has the shape [19, 8], but config.json gives [19, 32]', folder({ ...body, [TABLE]: randomTensor([19, 8]) })],
  [`"${TABLE}" holds NaN at index 5`, folder({ ...body, [TABLE]: { ...table, data: table.data.with(5, NaN) } })],
  ['"model.q_norm.weight" has no place', folder({ ...weights, 'model.q_norm.weight': randomTensor([8]) })],
  ['"lm_head.weight" differs from the embedding', folder({ ...weights, 'lm_head.weight': randomTensor([19, 32]) })],
  ['the weights are missing', [config, jsonFile('tokenizer.json', {})]],
  ['the file is truncated', raw({ w: entry([2, 2], 0, 16) }, 15)],
  ['has 12 bytes, but F32 [2, 2] takes 16', raw({ w: entry([2, 2], 0, 12) }, 12)],
  ['has no valid "shape"', raw({ w: entry([-2, -2], 0, 16) }, 16)],
  ['has no valid "data_offsets"', raw({ w: entry([1], -4, 0) }, 0)],
  ['unknown type "X"', raw({ w: entry([1], 0, 4, 'X') }, 4)],
  ['overlaps another', raw({ v: entry([2], 0, 8), w: entry([2], 4, 12) }, 12)],
  ['follows a gap', raw({ w: entry([1], 4, 8) }, 8)],
  ['4 bytes follow', raw({ w: entry([1], 0, 4) }, 8)],
  ['no float matrix ("w": it is I8', raw({ w: entry([2, 2], 0, 4, 'I8') }, 4)],
  ['not a JSON object', raw([], 0)],
  ['truncated inside its header', [{ name: 'a.safetensors', blob: folder(weights)[1].blob.slice(0, 99) }]],
  ['a Git LFS pointer', text('version https://git-lfs.github.com/spec/v1')],
  ['not a safetensors file', text('just some words')],
])('refuses: %s', async (message, files) => {
  await expect(importWeights(files)).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringContaining(message),
  });
});

test('a matrix of several slices is transposed whole', async () => {
  const data = Float32Array.from({ length: 1300 * 900 }, (_, i) => i);
  const { tensors } = await readHeader(safetensorsFile('a', { w: { dims: [1300, 900], data } }));
  const values = new Float32Array(readAll(floatData(tensors[0], true)).buffer);
  expect(values.every((value, i) => value === (i % 1300) * 900 + Math.floor(i / 1300))).toBe(true);
});

test('reading can be cancelled', async () => {
  const stop = new AbortController();
  const reading = importWeights(folder(weights), { signal: stop.signal, onProgress: () => stop.abort() });
  await expect(reading).rejects.toMatchObject({ name: 'AbortError' });
});

test('a bare file opens as matrices, and lists the rest', async () => {
  const arrays = { 'a.weight': randomTensor([3, 4]), 'a.bias': randomTensor([3]), conv: randomTensor([2, 3, 5]) };
  expect(await importWeights([safetensorsFile('w.safetensors', arrays)])).toMatchObject({
    weightsOnly: true,
    layers: [
      { name: 'a', inputs: 4, outputs: 3, role: 'body' },
      { name: 'conv', inputs: 15, outputs: 2, role: 'body' },
    ],
    skipped: [{ name: 'a.bias' }],
  });
});

test('a matrix has a row for each output', async () => {
  const model = modelFromMatrices('w.npy', 0, {
    w: { type: 'float64', dims: [2, 3], data: Float64Array.of(1, 2, 3, 4, 5, 6) },
  });
  const outputs = await runOnce(model.proto, { 'w.input': floatTensor(Float32Array.of(1, 10, 100), [1, 3]) });
  expect([...outputs.w.data]).toEqual([321, 654]);
  expect(() => modelFromMatrices('w.npy', 0, { w: floatTensor(Float32Array.of(1, NaN), [1, 2]) })).toThrow('holds NaN');
}, 30_000);
