// Transformers with compressed-tensors loads each folder, and gives the outputs of the measured file.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { numbersOf, withBoth } from '../src/studies/inference/sessions';
import type { Harness, Verdict } from './harness';
import { saveFile, TINY_MODELS, withMeasured } from './measured';
import { askPeer } from './python';
import { withScratch } from './scratch';

/**
 * The most that the library's outputs may differ from the measured ones, as a share of what quantization changed.
 * Its scale for a token's integers is not quite ours, so there it rounds the activations anew.
 */
const [SAME, ROUNDED_ANEW] = [0.001, 0.3];

const STATIC = {
  target: 'transformers',
  smoothing: 0.5,
  weights: 'int4',
  activations: 'uint8',
  activationScale: 'static',
};
const FP8 = { ...STATIC, weights: 'fp8_e4m3', activations: 'fp8_e4m3', activationScale: 'dynamic', accumulator: null };
const PACKED = { ...STATIC, activations: 'float', accumulator: null };

const SMOOTHED = ['llama', 'mistral', 'qwen2', 'qwen3', 'smollm3', 'gemma3', 'phi3-short', 'opt', 'gpt_neox', 'gpt2'];
const ENCODERS = [
  'bert-pooled',
  'bert-sentences',
  'bert-tokens',
  'distilbert-masked',
  'distilbert-sentences',
  'roberta-sentences',
  'xlm-roberta-tokens',
];

const CASES: [model: string, settings: object, tolerance?: number][] = [
  ...[...SMOOTHED, ...ENCODERS].map((model): [string, object] => [model, STATIC]),
  ['llama', { ...FP8, include: ['head'] }],
  ['llama', { ...PACKED, biasCorrection: true, overrides: { 'layers.0.mlp.up_proj': 'float' } }],
  [
    'gpt2',
    { ...PACKED, weightScale: 'group', blockSize: 4, biasCorrection: true, overrides: { 'h.1.attn.c_attn': 'float' } },
  ],
  ['bert-tokens', { ...PACKED, include: ['head'] }],
  ['gpt2', { target: 'transformers', weights: 'int3', smoothing: 0.5 }, ROUNDED_ANEW],
  ['llama', { target: 'transformers', weights: 'int3', auto: true, accumulator: 13 }, ROUNDED_ANEW],
];

const SETTINGS = {
  'chat_template.jinja': '{% for message in messages %}<{{ message.content }}>{% endfor %}',
  'additional_chat_templates/tools.jinja': 'tools',
  'generation_config.json': JSON.stringify({ do_sample: true, temperature: 0.25 }),
};

interface Answer {
  /** For each folder: its first output, and the tensors that the loader missed. */
  runs: { output: number[]; missing: string[] }[];
  settings: { chat: string; tools: string; temperature: number };
}

/** For each sample, the norm of the difference. */
function distances(a: ArrayLike<number>, b: ArrayLike<number>, samples: number): number[] {
  const squares = new Array<number>(samples).fill(0);
  for (let i = 0; i < a.length; i++) squares[Math.floor((i * samples) / a.length)] += (a[i] - b[i]) ** 2;
  return squares.map(Math.sqrt);
}

/** A tiny model with a tokenizer, chat templates and generation settings. */
async function exportChatModel(harness: Harness, scratch: string): Promise<string> {
  const [source, out] = ['chat-source', 'chat'].map((name) => join(scratch, name));
  cpSync(join(TINY_MODELS, 'llama'), source, { recursive: true });
  cpSync('public/demos/sotu-llama/tokenizer.json', join(source, 'tokenizer.json'));
  const files = { ...SETTINGS, 'tokenizer_config.json': '{"tokenizer_class": "PreTrainedTokenizerFast"}' };
  for (const [name, text] of Object.entries(files)) saveFile(join(source, name), text);
  await withMeasured(harness, source, PACKED, 'compressed-tensors', ({ exported }) => {
    for (const { name, bytes } of exported.files) saveFile(join(out, name), bytes);
  });
  return out;
}

async function check(harness: Harness, scratch: string): Promise<Verdict> {
  const ours = [];
  for (const [c, [model, settings]] of CASES.entries()) {
    const folder = join(scratch, `${c}`);
    ours.push(
      await withMeasured(harness, join(TINY_MODELS, model), settings, 'compressed-tensors', (measured) => {
        const { project, inputs, file, exported } = measured;
        for (const { name, bytes } of exported.files) saveFile(join(folder, name), bytes);
        const [{ name: output, dims }] = project.parts.model.outputs;
        const ids = { values: [...numbersOf(inputs.input_ids)], dims: inputs.input_ids.dims };
        const folds = exported.notes.some((note) => note.includes('is folded'));
        return withBoth(
          project.parts,
          file,
          async ({ float, quantized }) => {
            const [exact, rounded] = [await float(inputs), await quantized(inputs)].map((all) =>
              numbersOf(all[output]),
            );
            return { request: { folder, output, ids, width: dims?.at(-1) }, exact, rounded, folds };
          },
          [output],
        );
      }),
    );
  }
  const requests = join(scratch, 'requests.json');
  writeFileSync(requests, JSON.stringify(ours.map(({ request }) => request)));
  const { runs, settings } = await askPeer<Answer>('compressed', requests, await exportChatModel(harness, scratch));

  const found = ours.map(({ request, exact, rounded, folds }, c) => {
    const [[model, , tolerance = SAME], { output, missing }, [samples]] = [CASES[c], runs[c], request.ids.dims];
    const lost = distances(rounded, exact, samples);
    // A value on the edge between two codes may fall either way, and then moves its whole sample.
    const shares = distances(rounded, output, samples)
      .map((gap, s) => gap / lost[s])
      .sort((a, b) => a - b);
    const share = shares[Math.floor(0.75 * samples)];
    const ok = output.length === rounded.length && share < tolerance && missing.length === 0 && folds;
    return {
      ok,
      share,
      tolerance,
      text: `case ${c}, ${model}: ${share.toExponential(1)}${folds ? '' : ', not smoothed'} ${missing.join()}`,
    };
  });
  const worst = (tolerance: number): string =>
    Math.max(...found.filter((each) => each.tolerance === tolerance).map(({ share }) => share)).toExponential(1);
  const kept = settings.chat === '<Hello>' && settings.tools === 'tools' && settings.temperature === 0.25;
  return {
    ok: kept && found.every(({ ok }) => ok),
    detail: [
      `${found.length} folders differ by ${worst(SAME)} of the quantization error, and ${worst(ROUNDED_ANEW)} with integers by token`,
      `settings ${JSON.stringify(settings)}`,
      ...found.filter(({ ok }) => !ok).map(({ text }) => text),
    ].join('; '),
  };
}

export async function checkCompressed(harness: Harness): Promise<void> {
  await harness.check('compressed-tensors: in transformers', () => withScratch((scratch) => check(harness, scratch)));
}
