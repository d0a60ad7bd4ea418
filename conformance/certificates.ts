// The standalone checker on exports of each integer format, and on tampered ones.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../src/base/errors';
import { openProject, certificate, type Certificate, type ExportFormat, type RecipeInput } from '../src/library';
import { decodeModel, graphOf } from '../src/onnx/codec';
import type { GraphProto, NodeProto } from '../src/onnx/generated/onnx_pb';
import { encodeModel } from '../src/onnx/write';
import type { Harness, Verdict } from './harness';
import { runPython } from './python';
import { withScratch } from './scratch';

interface Case {
  model: string;
  data: string;
  recipe: RecipeInput;
  formats: ExportFormat[];
  externalData?: true;
}

const demo = (name: string): Pick<Case, 'model' | 'data'> => ({
  model: `public/demos/${name}/model.onnx`,
  data: `public/demos/${name}/calib.npz`,
});
const [CNN, LLAMA] = [demo('fashion-cnn'), demo('sotu-llama')];

const CASES: Record<string, Case> = {
  'a CNN from its bias, channels last': {
    ...CNN,
    recipe: {
      accumulator: 14,
      tile: 32,
      tileOrder: 'channels-last',
      accumulatorStart: 'bias',
      zeroPoints: 'both',
      activations: 'uint6',
      include: ['first-conv', 'head'],
    },
    formats: ['qdq', 'qonnx', 'nbits'],
  },
  'a Llama with a scale for each tile': {
    ...LLAMA,
    recipe: {
      weights: 'int8',
      accumulator: 16,
      tile: 32,
      weightScale: 'tile',
      accumulatorStart: 'bias',
      register: 'twos-complement',
    },
    formats: ['qdq', 'qonnx', 'nbits'],
  },
  'a Llama under the norm bound, attention included': {
    ...LLAMA,
    recipe: {
      accumulator: 14,
      tile: 64,
      weights: 'int8',
      bound: 'norm',
      centring: true,
      include: ['attention', 'head'],
    },
    formats: ['qdq', 'nbits'],
  },
  'a CNN under the norm bound': {
    ...CNN,
    recipe: { accumulator: 12, tile: 50, tileOrder: 'channels-last', weights: 'int8', bound: 'norm' },
    formats: ['qdq'],
  },
  'a rotated Llama with a scale for each token': {
    ...LLAMA,
    recipe: { accumulator: 14, activations: 'int6', activationScale: 'dynamic', hadamard: 32, smoothing: 0.5 },
    formats: ['qdq', 'nbits'],
    externalData: true,
  },
};

/** What the checker says last. */
export function runChecker(path: string, model: string): Promise<string> {
  return runPython(['checker/check_certificate.py', path, model]).then((said) => said.trim(), messageOf);
}

/** Each changes a copy of the certificate, or of the graph, whose new hash the certificate then gets. */
const TAMPERINGS: Record<string, (claim: Certificate, graph: GraphProto) => unknown> = {
  'a narrower accumulator': ({ audit }) => (audit.accumulator = Number(audit.requiredBits) - 1),
  'a layer left out': ({ audit }) => audit.layers.pop(),
  'a smaller sum': ({ audit }) => audit.layers[0].max--,
  'larger codes': ({ audit }, { initializer }) => {
    const { rawData } = initializer.filter(
      ({ name }) => /_weight(_codes)?$/.test(name) && name.startsWith(audit.layers[0].name),
    )[0];
    rawData.fill(0x77);
  },
  'wider activations': (_, { initializer, node }) => {
    const find = (op: string): NodeProto | undefined =>
      node.findLast(({ opType, input }) => opType === op && !input[0].includes('weight'));
    const clip = find('LessOrEqual') ?? find('Clip') ?? find('Quant');
    const { rawData } = initializer.filter(({ name }) => name === clip?.input.at(-1))[0];
    rawData.set(
      clip?.opType === 'Clip' ? [127] : new Uint8Array(Float32Array.of(clip?.opType === 'Quant' ? 9 : 2 ** 20).buffer),
    );
  },
};

async function tampered(claim: Certificate, folder: string): Promise<string[]> {
  const [path, copy, model] = ['claim.json', 'copy.onnx', claim.files[0].name].map((name) => join(folder, name));
  const accepted: string[] = [];
  const attempt = async (what: string, changed: Certificate, bytes: Uint8Array): Promise<void> => {
    writeFileSync(path, JSON.stringify(changed));
    writeFileSync(copy, bytes);
    const said = await runChecker(path, copy);
    if (!said.startsWith('REJECTED')) accepted.push(`${what}: ${said}`);
  };
  await attempt(
    'another file',
    claim,
    encodeModel({ ...decodeModel(readFileSync(model), model), producerName: 'other' }),
  );
  for (const [what, tamper] of Object.entries(TAMPERINGS)) {
    const [changed, proto] = [structuredClone(claim), decodeModel(new Uint8Array(readFileSync(model)), model)];
    tamper(changed, graphOf(proto));
    const bytes = encodeModel(proto);
    changed.files[0].sha256 = createHash('sha256').update(bytes).digest('hex');
    await attempt(what, changed, bytes);
  }
  return accepted;
}

async function check(
  { model, data, recipe, formats, externalData }: Case,
  scratch: string,
  tampers: boolean,
): Promise<Verdict> {
  const project = await openProject(model, {
    calibration: data,
    data: { calibrationSamples: 8, evaluationSamples: 2 },
    backend: 'cpu',
  });
  const faults: string[] = [];
  let said = '';
  try {
    const run = await project.quantize({ method: 'optq', ...recipe });
    for (const format of formats) {
      const [exported, folder] = [await project.export(run, format, { externalData }), join(scratch, format)];
      const claim = await certificate(exported);
      mkdirSync(folder);
      for (const { name, bytes } of exported.files) writeFileSync(join(folder, name), bytes);
      writeFileSync(join(folder, 'claim.json'), JSON.stringify(claim));
      said = await runChecker(join(folder, 'claim.json'), join(folder, exported.files[0].name));
      if (!said.startsWith('OK')) faults.push(`${format}: ${said}`);
      else if (tampers) faults.push(...(await tampered(claim, folder)).map((fault) => `${format}, ${fault}`));
    }
  } finally {
    await project.close();
  }
  return { ok: faults.length === 0, detail: faults.join('; ') || `${formats.join(', ')}: ${said}` };
}

export async function checkCertificates(harness: Harness): Promise<void> {
  for (const [name, each] of Object.entries(CASES)) {
    const tampers = each.model === CNN.model;
    await harness.check(`certificate of ${name}${tampers ? ', and tampered with' : ''}`, () =>
      withScratch((scratch) => check(each, scratch, tampers)),
    );
  }
  const gpt2 = { model: 'openai-community/gpt2', data: join(harness.folder, 'data/wikitext-2/test.txt') };
  await harness.checkIfAsked('full size: certificate of GPT-2', () =>
    withScratch((scratch) =>
      check({ ...gpt2, recipe: { accumulator: 16, tile: 128 }, formats: ['qdq', 'nbits'] }, scratch, false),
    ),
  );
}
