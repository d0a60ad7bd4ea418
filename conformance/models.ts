import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { InferenceSession, Tensor } from 'onnxruntime-node';
import { auditFile } from '../src/audit/audit';
import { InputError } from '../src/base/errors';
import { readBytes } from '../src/base/files';
import { loadDataset } from '../src/data/dataset';
import { Project } from '../src/engine/project';
import { decodeModel, graphOf } from '../src/onnx/codec';
import { dataTypeName } from '../src/onnx/tensors';
import { encodeModel } from '../src/onnx/write';
import { parseRecipe } from '../src/recipe/parse';
import type { Recipe } from '../src/recipe/recipe';
import { openNodeRuntime } from '../src/runtime/node';
import { noisePower } from '../src/tasks/metrics';
import type { Harness, Verdict } from './harness';
import { answers, firstOutputs, openModel, quantize, type Drop, type Outcome } from './models/open';

const LEAST_AGREEMENT = 0.98;
/** W8A8 leaves about 1% of noise in each layer; a wrong graph leaves nothing of the signal. */
const LEAST_SQNR = 20;
const PERPLEXITY_RISE = 1.02;

const MNIST = { data: ['data/mnist-2000.npz'], options: { calibrationSamples: 64, evaluationSamples: 500 } };
const UNIT = { ...MNIST.options, pixelScale: 1 / 255, mean: [0], deviation: [1] };
const STANDARDIZED = { ...UNIT, mean: [0.1307], deviation: [0.3081] };
const KITTEN = 'models/squeezenet-fp16/kitten_224.png';
const BGR = { split: false, channelOrder: 'bgr' as const, pixelScale: 1, mean: [0], deviation: [1] };
const FEW = { calibrationSamples: 8, evaluationSamples: 4, sequenceLength: 32 };
const TEXT = { data: ['data/tinystories_1000.json'], options: FEW };
const PICTURE = { data: [KITTEN], options: { split: false } };

type Check = (harness: Harness, model: string) => Promise<Verdict>;

function interfaceOf(bytes: Uint8Array): string {
  const { input, output, initializer } = graphOf(decodeModel(bytes, 'model'));
  return [...input, ...output]
    .filter((value) => !initializer.some(({ name }) => name === value.name))
    .map(({ name, type }) => `${name} ${dataTypeName(type?.tensorType?.elemType ?? 0)}`)
    .join();
}

/** What every export owes: all the body in integers, the expected operators skipped, and the source's interface. */
async function faultsOf(harness: Harness, { model, report, file }: Outcome, skipped: string[]): Promise<string[]> {
  const audited = new Set(report.audit.layers.map(({ name }) => name));
  const left = model.layers.filter(({ name, role, op }) => role === 'body' && op !== 'Gather' && !audited.has(name));
  const listed = [...new Set(model.skipped.map(({ op }) => op))].sort().join();
  const source = model.name.endsWith('.onnx') ? await readBytes(await harness.file(model.name)) : file;
  return [
    ...(audited.size > 0 && left.length === 0 ? [] : [`${left.length} layers were left in float`]),
    ...(listed === skipped.join() ? [] : [`skipped [${listed}]`]),
    ...(interfaceOf(file) === interfaceOf(source) ? [] : ['the interface changed']),
  ];
}

function quantized(drop: Omit<Drop, 'model'>, skipped: string[] = [], recipe: Partial<Recipe> = {}): Check {
  return async (harness, model) => {
    const outcome = await quantize(harness, { model, ...drop }, recipe);
    const faults = await faultsOf(harness, outcome, skipped);
    const { metric, audit } = outcome.report;
    const close =
      metric.float === null ? metric.quantized > LEAST_SQNR : metric.quantized < PERPLEXITY_RISE * metric.float;
    const result = `${metric.name} ${metric.quantized.toPrecision(4)}, float ${metric.float?.toPrecision(4) ?? 'exact'}`;
    return {
      ok: close && faults.length === 0,
      detail: [`${audit.layers.length} layers`, result, ...faults].join('; '),
    };
  };
}

/** `accuracy` is the float model's least top-1, or the classes that it must find in unlabelled samples, ascending. */
function classifier(drop: Omit<Drop, 'model'>, accuracy: number | number[], recipe: Partial<Recipe> = {}): Check {
  return async (harness, model) => {
    const outcome = await quantize(harness, { model, ...drop }, recipe);
    const faults = await faultsOf(harness, outcome, []);
    const float = await answers(encodeModel(outcome.model.proto), outcome.samples);
    const rounded = await answers(outcome.file, outcome.samples);
    const agreed = float.filter((answer, i) => answer === rounded[i]).length;
    const top1 = outcome.report.metric.float ?? NaN;
    const [right, found] = Array.isArray(accuracy)
      ? [float.toSorted((a, b) => a - b).join() === accuracy.join(), `float classes ${float.join()}`]
      : [top1 >= accuracy, `float top-1 ${(100 * top1).toFixed(1)}%`];
    return {
      ok: right && agreed >= LEAST_AGREEMENT * float.length && faults.length === 0,
      detail: [found, `${agreed} of ${float.length} agree at W8A8`, ...faults].join('; '),
    };
  };
}

function audited(scheme: RegExp, layers: number): Check {
  return async (harness, path) => {
    const { quantizedAs = 'not quantized' } = (await openModel(harness, { model: path })).model;
    const audit = auditFile(await readBytes(await harness.file(path)), path, {});
    return {
      ok: scheme.test(quantizedAs) && audit.layers.length === layers,
      detail: `${quantizedAs}; ${audit.layers.length} of ${layers} layers audited, needing ${audit.requiredBits} bits`,
    };
  };
}

function refusal(work: Promise<unknown>, message: RegExp): Promise<Verdict> {
  return work.then(
    () => ({ ok: false, detail: 'it was accepted' }),
    (error: Error) => ({ ok: error instanceof InputError && message.test(error.message), detail: error.message }),
  );
}

function relativeDifference(values: Float32Array, reference: Float32Array): number {
  const { sum, weight } = noisePower(values, reference);
  return Math.sqrt(sum / weight);
}

/**
 * The folder's inline file holds the weights of another training run, so it cannot be the reference. The runtime's own
 * reading of the external data is, and a copy of the model saved as one file must give the same export.
 */
const sameAsInline: Check = async (harness, path) => {
  const drop = { ...MNIST, model: path, options: { ...STANDARDIZED, calibrationSamples: 16, evaluationSamples: 8 } };
  const { model, file, samples } = await quantize(harness, drop);
  const inline = encodeModel(model.proto);
  const twin = await quantize(harness, { ...drop, instead: { name: 'inline.onnx', blob: new Blob([inline]) } });
  const identical = Buffer.compare(file, twin.file) === 0;

  const [graph, data] = await Promise.all(
    [path, `${path}.data`].map(async (name) => readBytes(await harness.file(name))),
  );
  const session = await InferenceSession.create(graph, { externalData: [{ path: 'mnist.onnx.data', data }] });
  const { dims, data: pixels } = samples.batches[0].inputs.input;
  const { logits } = await session
    .run({ input: new Tensor(pixels as Float32Array, dims) })
    .finally(() => session.release());
  const [ours] = await firstOutputs(inline, samples);
  const error = relativeDifference(ours.data as Float32Array, logits.data as Float32Array);
  return {
    ok: identical && error < 1e-6,
    detail: `${identical ? 'identical' : 'different'} exports; ${error.toExponential(1)} from the runtime's own reading`,
  };
};

/** The verdict must come from the model alone, whatever the samples. */
const nothingToQuantize: Check = async (harness, path) => {
  const { model } = await openModel(harness, { model: path });
  const calibration = { name: 'no samples', count: 0, batches: [] };
  const project = new Project({
    runtime: await openNodeRuntime(),
    model,
    calibration,
    evaluation: null,
    backend: harness.cpu,
  });
  return refusal(project.measure(parseRecipe({})), /nothing to quantize/);
};

const sameLogits: Check = async (harness, folder) => {
  const logits: Float32Array[] = [];
  for (const path of [folder, 'cases/tinystories-656k/model.onnx']) {
    const { model } = await openModel(harness, { model: path });
    const data = await loadDataset(await harness.file('cases/tinystories-656k/eval.npz'), model);
    const [first] = await firstOutputs(encodeModel(model.proto), { ...data, batches: [data.batches[0]] });
    logits.push((first.data as Float32Array).subarray(0, first.data.length / first.dims[0]));
  }
  const error = relativeDifference(logits[0], logits[1]);
  return { ok: error < 1e-4, detail: `relative difference ${error.toExponential(1)} over ${logits[1].length} logits` };
};

const RTN = { method: 'rtn' } as const;
const GPT2 = quantized({ options: FEW }, ['Attention', 'EmbedLayerNormalization']);
const CIFAR = {
  dataLayout: 'nhwc' as const,
  pixelScale: 1 / 255,
  mean: [0.485, 0.456, 0.406],
  deviation: [0.229, 0.224, 0.225],
};

const CHECKS: [path: string, check: Check, aspect?: string][] = [
  ['models/mnist-cntk/mnist.onnx', classifier({ ...MNIST, options: UNIT }, 0.975)],
  // These two publish no accuracy. Their floors only show that the preprocessing suits them.
  ['models/mnist-external-data/mnist.onnx', classifier({ ...MNIST, options: STANDARDIZED }, 0.9)],
  ['models/mnist-external-data/mnist-inline.onnx', classifier({ ...MNIST, options: STANDARDIZED }, 0.7)],
  ['models/mnist-external-data/mnist.onnx', sameAsInline, 'against itself in one file'],
  [
    'models/squeezenet-fp16/SqueezeNet_fp16.onnx',
    classifier({ data: ['models/squeezenet-fp16/fish.png', KITTEN], options: BGR }, [0, 281], RTN),
  ],
  ['models/style-candy/candy.onnx', quantized({ data: [KITTEN], options: BGR }, [], RTN)],
  ['models/espcn-x3/nn_resize_float.onnx', quantized(PICTURE, [], RTN)],
  ['models/espcn-x3/subpixel_float.onnx', quantized({ options: FEW }, [], RTN)],
  ['models/espcn-x3/nn_resize_qonnx.onnx', audited(/QONNX/, 4)],
  // One of its four convolutions reads activations that are not integers.
  ['models/espcn-x3/subpixel_qonnx.onnx', audited(/QONNX/, 3)],
  ['models/shufflenet-v2-int8/shufflenet-v2-12-int8.onnx', audited(/QLinear/, 57)],
  ['models/tinystories-656k', sameLogits, 'against its ONNX export'],
  ['models/tinystories-656k', quantized(TEXT)],
  ['models/tiny-random-gpt2/past.onnx', GPT2],
  ['models/tiny-random-gpt2/past_fp16.onnx', GPT2],
  ['models/tiny-random-llama-genai-fp16/model.onnx', quantized(TEXT, ['MultiHeadAttention', 'RotaryEmbedding'])],
  ['models/vespa-fixtures/dummy_transformer.onnx', quantized({ options: FEW })],
  ['models/vespa-fixtures/random_encoder.onnx', quantized({ options: FEW })],
  // It declares an open batch size, but its mask broadcasts properly only for one sample.
  [
    'models/vespa-fixtures/random_decoder.onnx',
    quantized({ options: { ...FEW, calibrationSamples: 1, evaluationSamples: 1 } }),
  ],
  [
    'models/vespa-fixtures/mnist_softmax.onnx',
    (harness, model) => refusal(openModel(harness, { model }), /opset 4 is too old/),
  ],
  ['models/tract-fixtures/keras_mlp.onnx', quantized({})],
  ['models/tract-fixtures/bidi_lstm.onnx', quantized({ options: FEW }, ['LSTM'])],
  ['models/sklearn-tree/treecl2.onnx', nothingToQuantize],
  ['models/control-flow/loop_simple.onnx', nothingToQuantize],
  ['models/control-flow/nested_if_loop_if_scan.onnx', nothingToQuantize],
  [
    'cases/resnet20/model.onnx',
    classifier(
      { data: ['data/cifar10-100.csv'], options: { ...CIFAR, split: false, calibrationSamples: 100 } },
      0.7,
      RTN,
    ),
    'on a table',
  ],
  ['models/mnist-pytorch-burn/mnist.onnx', classifier({ ...MNIST, options: STANDARDIZED }, 0.95, RTN)],
];

/** Other people's files, each taken the way that a user's would be. */
export async function checkModels(harness: Harness): Promise<void> {
  for (const [path, check, aspect = ''] of CHECKS) {
    await harness.check(`intake ${path} ${aspect}`.trim(), () => check(harness, path));
  }
  await harness.check('intake covers every folder', () => {
    const folders = readdirSync(join(harness.folder, 'models'));
    const missed = folders.filter((folder) => !CHECKS.some(([path]) => path.split('/')[1] === folder));
    return Promise.resolve({ ok: missed.length === 0, detail: missed.join(', ') || `${folders.length} folders` });
  });
}
