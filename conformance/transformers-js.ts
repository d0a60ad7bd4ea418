// With a MatMulNBits export and its key-value cache, generate() of transformers.js writes the tokens that the page does.
import { execFile } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { generate } from '../src/studies/inference/generate';
import type { Harness, Verdict } from './harness';
import { saveFile, TINY_MODELS, withMeasured } from './measured';
import { linkNodePeers } from './node-peers';
import { withScratch } from './scratch';

const PROMPT = [1, 5, 9];
const WEIGHT_ONLY = { weights: 'int4', activations: 'float', method: 'rtn' };
const DECODERS = ['llama', 'mistral', 'qwen2', 'qwen3', 'smollm3', 'gemma3', 'phi3-short', 'opt', 'gpt_neox', 'gpt2'];

async function check(harness: Harness, scratch: string): Promise<Verdict> {
  const stories = join(harness.folder, 'models', 'tinystories-656k');
  const cases: [source: string, settings: object, count: number][] = [
    [stories, { ...WEIGHT_ONLY, weightScale: 'group' }, 48],
    ...DECODERS.map((name): [string, object, number] => [join(TINY_MODELS, name), WEIGHT_ONLY, 12]),
    [join(TINY_MODELS, 'llama'), { weights: 'int4', activations: 'uint8', smoothing: 0.5 }, 12],
  ];
  const pages = [];
  for (const [c, [source, settings, count]] of cases.entries()) {
    const folder = join(scratch, `${c}-${basename(source)}`);
    const written = await withMeasured(harness, source, settings, 'nbits', ({ project: { parts }, file, exported }) => {
      saveFile(join(folder, 'onnx', 'model_q4.onnx'), exported.files[0].bytes);
      const config = JSON.parse(readFileSync(join(source, 'config.json'), 'utf8')) as Record<string, unknown>;
      // The tiny GPT-2 counts its blocks under the other architectures' name, which only the Python library takes.
      saveFile(join(folder, 'config.json'), JSON.stringify({ n_layer: config.num_hidden_layers, ...config }));
      return generate(parts, file, parts.calibration, { prompt: PROMPT, count, temperature: 0, seed: 0 });
    });
    pages.push({ ...written, folder, count });
  }
  const [script, requests] = ['generate.mjs', 'requests.json'].map((name) => join(scratch, name));
  cpSync('conformance/peers/generate.mjs', script);
  writeFileSync(requests, JSON.stringify(pages));
  await linkNodePeers(scratch);
  const { stdout } = await promisify(execFile)(process.execPath, [script, requests]);
  const answers = JSON.parse(stdout.trim().split('\n').at(-1) ?? '') as {
    tokens: number[];
    fed: number[];
    rows: number[];
  }[];

  const faults = pages.flatMap(({ folder, quantized }, c) => {
    const { tokens, fed, rows } = answers[c];
    if (rows.join() !== '1') return [`${basename(folder)} was fed batches of ${rows.join(' and ')}`];
    if (tokens.join() !== quantized.join())
      return [`${basename(folder)} wrote ${tokens.join()} for ${quantized.join()}`];
    return fed.length > 1 && fed.slice(1).every((length) => length === 1) ? [] : [`${basename(folder)} used no cache`];
  });
  // Otherwise the float weights would pass too.
  const telling = pages.filter(({ float, quantized }) => float.join() !== quantized.join()).length;
  const total = pages.reduce((sum, { count }) => sum + count, 0);
  return {
    ok: faults.length === 0 && telling > 0,
    detail: [`${total} tokens of ${pages.length} exports, of which ${telling} differ from float`, ...faults].join('; '),
  };
}

export async function checkTransformersJs(harness: Harness): Promise<void> {
  await harness.check('transformers.js: generate', () => withScratch((scratch) => check(harness, scratch)));
}
