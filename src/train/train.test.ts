import { jit, numpy as np } from '@jax-js/jax';
import { describe, expect, test } from 'vitest';
import { auditFile } from '../audit/audit';
import { writeNpz } from '../base/numpy';
import { seededRandom } from '../base/random';
import { floatTensor } from '../base/tensor';
import { openBackend } from '../compute/select';
import { prepareData } from '../data/prepare';
import { Project } from '../engine/project';
import { loadModel } from '../io/load-model';
import { runOnce } from '../model/testing/graphs';
import { gridOf } from '../numerics/grid';
import { parseRecipe } from '../recipe/parse';
import { runtime } from '../runtime/testing/runtime';
import { mapValues, toDevice, toHost } from './arrays';
import { INPUT, readTrainingData } from './data';
import { forward } from './forward';
import { logbtq } from './logbtq';
import { buildNetwork } from './networks';
import { parsePlan, TRAINING_METHODS } from './plan';
import { drawBatch, studioFiles } from './samples';
import { firstParameters } from './start';
import { file, OPTIONS, patterns, verse } from './testing/data';
import { train, useDevice } from './train';

const DATA = { mlp: patterns([48]), cnn: patterns([7, 6, 3]), transformer: await verse() };
const brief = (fields) => parsePlan({ steps: 40, batch: 16, ...fields });

test.each([
  ...TRAINING_METHODS.filter((method) => method !== 'logbtq').map((method) => ({
    network: 'mlp',
    method,
    accumulator: 14,
  })),
  { network: 'mlp', method: 'logbtq', steps: 1000, batch: 8 },
  { network: 'cnn', method: 'bbq' },
  { network: 'cnn', method: 'a2q+', accumulator: 14 },
  { network: 'transformer', method: 'quest', batch: 4 },
  { network: 'transformer', method: 'lsq', weightBits: 1, activationBits: 1, batch: 4 },
])('$network by $method learns, and its file computes what was trained', async (fields) => {
  const [plan, data] = [brief(fields), DATA[fields.network]];
  const { report, last } = await train(plan, data, runtime);
  const [first, final] = [report.checkpoints[0], report.checkpoints.at(-1)!];
  expect(final.loss).toBeLessThan(0.7 * first.loss);
  expect(data.kind === 'text' ? 1 / final.metric : final.metric).toBeGreaterThan(data.kind === 'text' ? 1 / 30 : 0.9);

  const { inputs } = data.heldOut;
  const network = buildNetwork(plan.network, data);
  const logits = jit((parameters, x) => forward(network, plan, parameters, x));
  const trained = await logits(
    mapValues(last!.weights, toDevice),
    np.array(inputs.data, { shape: [...inputs.dims] }),
  ).data();
  const written = (await runOnce(last!.file, { [INPUT[data.kind]]: inputs })).logits.data;
  // A value on the edge of two codes may go either way, and takes its sample's logits with it.
  expect(trained.filter((value, i) => Math.abs(value - written[i]) < 1e-3).length / trained.length).toBeGreaterThan(
    0.9,
  );
});

describe.each(['a2q', 'a2q+'])('%s', (method) => {
  test.each([
    { network: 'mlp', accumulator: 9, epInit: false },
    { network: 'cnn', accumulator: 12, weightBits: 8, activationBits: 6 },
    { network: 'transformer', accumulator: 11, batch: 2 },
  ])('passes the audit at every checkpoint: %o', async (fields) => {
    const audits = [];
    const onCheckpoint = (_, { file }) =>
      audits.push(auditFile(file, 'step.onnx', { accumulator: fields.accumulator }));
    await train(brief({ ...fields, method, steps: 20, learningRate: 0.02 }), DATA[fields.network], runtime, {
      onCheckpoint,
    });
    expect(audits.map(({ safe }) => safe)).toEqual(new Array(20).fill(true));
    expect(Math.max(...audits.map(({ requiredBits }) => requiredBits))).toBeGreaterThanOrEqual(fields.accumulator - 1);
  });
});

test.each(['mlp', 'cnn'] as const)(
  'in a LogBTQ step of the %s every stored tensor is on the MU8 grid',
  async (name) => {
    await useDevice('wasm');
    const [plan, data] = [brief({ network: name, method: 'logbtq' }), DATA[name]];
    const network = buildNetwork(name, data);
    const batch = () => drawBatch(data, 16, seededRandom(1));
    const weights = await firstParameters(network, plan, undefined, batch()[0]);
    const levels = new Set(gridOf('mu8').levels);
    for (const phase of [0, 1]) {
      const seen = {};
      const optimizer = logbtq(network, plan, 300, (label, tensor) => (seen[`cast ${label}`] = tensor));
      const step = jit((state, x, targets) => {
        const [{ parameters, slots }] = optimizer.step(phase, state, x, targets, [np.array(0.1), np.array(0.37)]);
        return { ...parameters, ...slots, ...seen };
      });
      const slots = Object.fromEntries(Object.entries(weights).map(([key, tensor]) => [`${key}/0`, toDevice(tensor)]));
      const stored = await toHost(step({ parameters: mapValues(weights, toDevice), slots }, ...batch()));
      const kinds = ['input', 'error', 'head output', 'head error', 'head.w gradient', 'head.b gathered'];
      expect(Object.keys(stored)).toEqual(expect.arrayContaining(kinds.map((kind) => `cast ${kind}`)));
      expect(Object.keys(stored).filter((key) => !stored[key].data.every((value) => levels.has(value)))).toEqual([]);
      expect(stored['head.w'].data.some((value, i) => value !== weights['head.w'].data[i])).toBe(phase === 1);
    }
  },
);

test('a seed fixes the run, a pause changes nothing, and a cancellation ends it', async () => {
  const run = async (seed, options = {}, job = {}) =>
    (await train(brief({ method: 'qat', seed, steps: 4 }), DATA.mlp, runtime, options, job)).last!.file;
  const file = await run(1);
  expect(await run(1, { beforeStep: () => new Promise((resolve) => setTimeout(resolve, 5)) })).toEqual(file);
  expect(await run(2)).not.toEqual(file);
  const controller = new AbortController();
  await expect(run(1, { onCheckpoint: () => controller.abort() }, { signal: controller.signal })).rejects.toThrow(
    /abort/,
  );
});

test('divergence is reported as such', async () => {
  const { report } = await train(brief({ learningRate: 1e4 }), DATA.mlp, runtime);
  expect(report.diverged).toMatch(/^Diverged by step \d+/);
});

test('a float transformer opens in the studio with its tokenizer, and starts a quantized run', async () => {
  const data = DATA.transformer;
  const { report, last } = await train(brief({ network: 'transformer', batch: 4 }), data, runtime);
  const [calibration, evaluation, tokenizer] = await studioFiles(data);
  const model = await loadModel([file('trained.onnx', last!.file), tokenizer]);
  const read = await prepareData(model, { calibration: [calibration], evaluation: [evaluation] }, OPTIONS, {});
  const project = new Project({ model, ...read!, runtime, backend: await openBackend('cpu', undefined) });
  const { metric, audit } = (await project.measure(parseRecipe({ accumulator: 16 }))).report;
  expect([metric.float, audit.safe, audit.layers.length]).toEqual([report.checkpoints.at(-1)!.metric, true, 12]);
  const text = await prepareData(
    model,
    { calibration: [file('a.txt', 'é tide '.repeat(20))] },
    { ...OPTIONS, split: false },
    {},
  );
  expect([...text!.calibration.batches[0].inputs.input_ids.data.slice(0, 4)]).toEqual([
    ...new TextEncoder().encode('é t'),
  ]);

  const tuned = await train(
    brief({ network: 'transformer', method: 'qat', weightBits: 8, activationBits: 8, steps: 1 }),
    data,
    runtime,
    { from: last!.weights },
  );
  expect(tuned.report.checkpoints[0].loss).toBeLessThan(report.checkpoints[0].loss / 2);
  await expect(train(brief({}), DATA.mlp, runtime, { from: last!.weights })).rejects.toThrow(
    'does not fit this network',
  );
});

test.each([
  [
    'a.npz',
    await writeNpz({ x: floatTensor(new Float32Array(40), [20, 2]) }),
    'training needs a class for each sample',
  ],
  ['a.csv', 'x,label\n1,0\n2,0\n3,0\n', 'training takes 2 to 1000 classes'],
  ['a.csv', 'x,label\n1,0\n2,1\n', 'too few to hold some out'],
  ['a.txt', 'short', 'has 5 bytes of text'],
])('unfit data is named: %s, %#', async (name, content, message) => {
  await expect(readTrainingData({ train: [file(name, content)] }, OPTIONS)).rejects.toThrow(message);
});
