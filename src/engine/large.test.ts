// A model that is large enough to stay in its file, to be scored stage by stage, and to be journalled.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { expired } from '../base/disk/file';
import type { Progress } from '../base/job';
import { seededRandom } from '../base/random';
import { sha256 } from '../base/sha256';
import type { FloatTensor } from '../base/tensor';
import { openBackend } from '../compute/select';
import { onnxFiles } from '../export/external-data';
import { fileChunks } from '../export/files';
import { readHeader } from '../hf/safetensors';
import { randomLlamaFolder } from '../hf/testing/folders';
import { loadModel } from '../io/load-model';
import { openFile } from '../io/node/files';
import { openModelFiles } from '../io/node/sources';
import { runOnce } from '../model/testing/graphs';
import { decodeModel } from '../onnx/codec';
import { deferredData, readTensor, tensorFrom } from '../onnx/tensors';
import { encodeModel } from '../onnx/write';
import { parseRecipe } from '../recipe/parse';
import { runtime } from '../runtime/testing/runtime';
import { Project } from './project';
import type { Measurement } from './results';
import { dataset, filled } from './testing/projects';

const folder = fs.mkdtempSync(join(tmpdir(), 'tightbit-'));
const runs = join(folder, 'cache', 'runs');
const V = 36_000;
const CONFIG = {
  vocab_size: V,
  hidden_size: 128,
  intermediate_size: 2048,
  num_hidden_layers: 2,
  num_attention_heads: 4,
  tie_word_embeddings: true,
};
const recipe = parseRecipe({ method: 'optq', accumulator: 16, tile: 64, smoothing: 0.5 });
const backend = await openBackend('cpu', undefined);

function windows(seed: number) {
  const random = seededRandom(seed);
  return {
    input_ids: tensorFrom(
      'int64',
      Array.from({ length: 160 }, () => Math.floor(V * random())),
      [2, 80],
    ),
  };
}

async function open(path: string, changes = {}) {
  const model = await loadModel(await openModelFiles(path));
  return new Project({
    model,
    calibration: dataset(filled(model, windows(1)), filled(model, windows(2))),
    evaluation: dataset(filled(model, windows(3))),
    backend,
    runtime,
    ...changes,
  });
}

/** From all the logits of one session that holds the whole file, in float64. */
async function perplexityOf(file: Uint8Array) {
  const inputs = filled(project.parts.model, windows(3));
  const { data } = (await runOnce(file, inputs)).logits as FloatTensor;
  let loss = 0;
  for (let at = 0; at < 160; at++) {
    if (at % 80 === 79) continue;
    const row = data.subarray(at * V, (at + 1) * V);
    loss += Math.log(row.reduce((sum, logit) => sum + Math.exp(logit), 0)) - row[Number(inputs.input_ids.data[at + 1])];
  }
  return Math.exp(loss / 158);
}

/** Stops a run in front of the layer `name`. */
async function interrupt(project: Project, name: string) {
  const stop = new AbortController();
  const onProgress = ({ detail }: Progress) => detail === name && stop.abort();
  await expect(project.measure(recipe, { signal: stop.signal, onProgress })).rejects.toThrow(/abort/);
}

const resumption = ({ report }: Measurement) => report.notes.find((note) => note.startsWith('Resumed'));
const llama = join(folder, 'llama');
let project: Project;
let expected: Measurement;

beforeAll(async () => {
  vi.stubEnv('TIGHTBIT_CACHE', join(folder, 'cache'));
  fs.mkdirSync(llama);
  for (const { name, blob } of randomLlamaFolder(CONFIG, 'F32'))
    fs.writeFileSync(join(llama, name), new Uint8Array(await blob.arrayBuffer()));
  project = await open(llama);
  expected = await project.measure(recipe);
});
afterEach(() => void vi.restoreAllMocks());
afterAll(() => fs.rmSync(folder, { recursive: true }));

test('its weights stay in their file, and both scores are those of whole sessions', async () => {
  const { proto } = project.parts.model;
  expect(proto.graph!.initializer.reduce((sum, { rawData }) => sum + rawData.length, 0)).toBeLessThan(20_000);
  const { metric, audit } = expected.report;
  expect(metric.float! / (await perplexityOf(encodeModel(proto)))).toBeCloseTo(1, 4);
  expect(metric.quantized / (await perplexityOf(expected.file))).toBeCloseTo(1, 3);
  expect(audit).toMatchObject({ safe: true, layers: { length: 14 } });
  expect([resumption(expected), fs.readdirSync(runs)]).toEqual([undefined, []]);
});

test('a quantized table and head are scored as written, also with our own products on WebAssembly', async () => {
  const slow = await open(llama, {
    runtime: { ...runtime, kind: 'wasm', open: runtime.open.bind(runtime), bind: runtime.bind.bind(runtime) },
  });
  const { report, file } = await slow.measure(parseRecipe({ method: 'rtn', include: ['embedding', 'head'] }));
  expect(report.metric.float! / expected.report.metric.float!).toBeCloseTo(1, 4);
  expect(report.metric.quantized / (await perplexityOf(file))).toBeCloseTo(1, 3);
});

test('a large ONNX file is read around its weights, inline or external, and written back to the byte', async () => {
  const { proto } = project.parts.model;
  const bytes = encodeModel(proto);
  expect(Buffer.compare(encodeModel(decodeModel(bytes, 'float.onnx')), bytes)).toBe(0);
  for (const threshold of [Infinity, 0]) {
    for (const file of onnxFiles(proto, 'float.onnx', threshold))
      await fs.promises.writeFile(join(folder, file.name), fileChunks(file));
    const read = (await loadModel(await openModelFiles(join(folder, 'float.onnx')))).proto;
    expect(read.graph!.initializer.filter(deferredData)).toHaveLength(15);
    const contents = ({ graph }: typeof read) =>
      Promise.all(graph!.initializer.map((tensor) => sha256(readTensor(tensor).data)));
    expect(await contents(read)).toEqual(await contents(proto));
  }
  fs.writeFileSync(join(folder, 'cut.onnx'), bytes.subarray(0, -2_000_000));
  await expect(openModelFiles(join(folder, 'cut.onnx'))).rejects.toThrow('the file is truncated');
});

test('a stopped run goes on from its last whole layer, to the same file', async () => {
  await interrupt(await open(llama), 'layers.1.mlp.down_proj');
  // As if the process had been killed while it wrote the last of the 13.
  const journal = join(runs, fs.readdirSync(runs)[0]);
  fs.writeFileSync(journal, fs.readFileSync(journal).fill(0, fs.statSync(journal).size - 5000));
  const resumed = await (await open(llama)).measure(recipe);
  expect(resumption(resumed)).toBe('Resumed with 11 of 14 layers from a run that had stopped.');
  expect(Buffer.compare(resumed.file, expected.file)).toBe(0);
  expect(resumed.report.layers).toEqual(expected.report.layers);
  expect(resumed.report.metric).toEqual(expected.report.metric);
  expect(fs.readdirSync(runs)).toEqual([]);
});

test('a run that is cancelled while it is scored outlives its project, and another host’s file is only copied', async () => {
  const [first, controller] = [await open(llama), new AbortController()];
  const onProgress = ({ phase }: Progress) => void (phase === 'evaluating' && controller.abort());
  await expect(first.measure(recipe, { signal: controller.signal, onProgress }, { keep: true })).rejects.toThrow();
  await first.dispose();
  const [name] = fs.readdirSync(runs);
  const foreign = name.replace(/@[^@]*@/, '@elsewhere@');
  fs.renameSync(join(runs, name), join(runs, foreign));
  expect((await project.quantize(recipe)).resumed).toBe(14);
  expect(fs.readdirSync(runs)).toEqual([foreign]);
  fs.rmSync(join(runs, foreign));
});

test('a full disk stops a run with the cause, and keeps the layers that are solved', async () => {
  const { writeSync } = fs;
  vi.spyOn(fs, 'writeSync').mockImplementation((descriptor, bytes, offset, length, position) => {
    if (position > 500_000) throw new Error('ENOSPC: no space left on device');
    return writeSync(descriptor, bytes, offset, length, position);
  });
  await expect(project.measure(recipe)).rejects.toThrow(/runs cannot be written \(ENOSPC.*solved are kept/);
  vi.restoreAllMocks();
  expect((await project.quantize(recipe)).resumed).toBe(4);
});

test('other weights are solved anew, and a file that changes under a project is refused', async () => {
  await interrupt(project, 'layers.0.mlp.down_proj');
  const path = join(llama, 'model.safetensors');
  const { tensors } = await readHeader(await openFile(path));
  const { start } = tensors.find(({ name }) => name.endsWith('layers.0.self_attn.o_proj.weight'))!;
  fs.writeFileSync(path, fs.readFileSync(path).fill(0, start, start + 512));
  expect((await (await open(llama)).quantize(recipe)).resumed).toBe(3);
  await expect(project.quantize(recipe)).rejects.toThrow('model.safetensors: it changed after it was opened');
});

test('old journals make room, but not those of the last hour', () => {
  const hours = [0.1, 0.2, 0.3, 0.4, 0.5, 2];
  const files = (ages: number[]) => ages.map((age) => ({ name: String(age), changed: -age * 3_600_000 }));
  expect(expired(files(hours), 0)).toEqual(files([2]));
  expect(expired(files([100, 200]), 0)).toEqual(files([200]));
});
