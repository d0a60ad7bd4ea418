// Inputs whose samples do not simply lie along the first axis, and graphs that are hard to compare with themselves.
import { create } from '@bufbuild/protobuf';
import { expect, test } from 'vitest';
import { tabulate } from '../data/arrays';
import { firstSamples } from '../data/first-samples';
import { modelFromProto } from '../model/from-proto';
import { buildModel, randomTensor, buildProto, difference, runOnce } from '../model/testing/graphs';
import { makeValueInfo } from '../onnx/builder';
import { graphOf, decodeModel } from '../onnx/codec';
import { GraphProtoSchema } from '../onnx/generated/onnx_pb';
import { makeNode } from '../onnx/nodes';
import { int64Vector, floatScalar, tensorFrom } from '../onnx/tensors';
import { parseRecipe } from '../recipe/parse';
import { runtime } from '../runtime/testing/runtime';
import { cosine } from '../tasks/metrics';
import { numberList } from '../tasks/outputs';
import { outputsOf } from './executor/execute';
import { withGraph, outputGraph } from './executor/graph';
import { exportAs } from './export';
import { npz, opened, run } from './testing/opened';

/** Two layers from 8 values to 4. */
const mlp = (g, w, x) =>
  g.node('MatMul', [g.node('Relu', [g.node('MatMul', [x, w(8, 8)], {}, 'a')]), w(8, 4)], {}, 'b');
const ints = (g, ...values) => g.constant('ints', int64Vector(values));
const shapesIn = ({ batches }, name) => batches.map(({ inputs }) => inputs[name].dims);

test('samples lie along the axis that the model calls the batch, in every input', async () => {
  const model = buildModel((g, w) => {
    const state = g.node('ReduceSum', [g.input('state', 'float32', [2, 'batch', 8]), ints(g, 0)]);
    return mlp(g, w, g.node('Add', [g.input('x', 'float32', ['time', 'batch', 8]), state]));
  });
  const x = tabulate('float32', [5, 6, 8], (i) => Math.floor(i / 8) % 6);
  const state = tabulate('float32', [2, 6, 8], (i) => Math.floor(i / 8) % 6);
  const { project, metric } = await run(model, await npz({ x, state }));
  const [{ inputs }] = project.parts.calibration.batches;
  expect([inputs.x.dims, inputs.state.dims, metric.samples]).toEqual([[5, 3, 8], [2, 3, 8], 3]);
  expect(inputs.x.data.slice(-24)).toEqual(inputs.state.data.slice(0, 24));
  expect(shapesIn(firstSamples(project.parts.calibration, 2, model), 'x')).toEqual([[5, 2, 8]]);
});

test.each([
  [[], [], [[3, 8]]],
  [[1], [1], [[3, 8]]],
  [
    [],
    [6],
    [
      [1, 8],
      [1, 8],
      [1, 8],
    ],
  ],
])('an input of shape %j, given as %j, goes with the samples', async (dims, given, batches) => {
  const model = buildModel((g, w) =>
    mlp(g, w, g.node('Mul', [g.input('x', 'float32', ['n', 8]), g.input('gain', 'float32', dims)])),
  );
  const { project } = await run(model, await npz({ x: randomTensor([6, 8]), gain: randomTensor(given) }));
  expect(shapesIn(project.parts.calibration, 'x')).toEqual(batches);
  expect(shapesIn(project.parts.calibration, 'gain')).toEqual(batches.map(() => dims));
});

test('a model without a batch axis gets one sample at a time, from arrays and from a table', async () => {
  const model = buildModel((g, w) => mlp(g, w, g.input('x', 'float32', [8])));
  const table = { name: 't.csv', blob: new Blob(['1,2,3,4,5,6,7,8\n'.repeat(6)]) };
  for (const file of [await npz({ x: randomTensor([6, 8]), labels: int64Vector([0, 1, 2, 3, 0, 1]) }), table]) {
    const { project, metric } = await run(model, file);
    expect([shapesIn(project.parts.calibration, 'x'), metric.name]).toEqual([
      [[8], [8], [8]],
      file === table ? 'sqnr' : 'top1',
    ]);
  }
});

test('files of different lengths are each run at their own', async () => {
  const model = buildModel((g, w) => mlp(g, w, g.input('x', 'float32', ['n', 's', 8])));
  const files = await Promise.all([3, 7, 4].map((length) => npz({ x: randomTensor([4, length, 8]) }, `${length}.npz`)));
  const { project } = await run(model, [files], { split: false });
  expect(shapesIn(project.parts.calibration, 'x')).toEqual([
    [4, 3, 8],
    [4, 7, 8],
    [4, 4, 8],
  ]);
});

test.each([
  ['[batch, tokens]', (g, w, x) => mlp(g, w, x)],
  [
    '[tokens, batch]',
    (g, w, x) => g.node('Transpose', [mlp(g, w, g.node('Transpose', [x], { perm: [1, 0, 2] }))], { perm: [1, 0, 2] }),
  ],
  ['flattened', (g, w, x) => g.node('Reshape', [mlp(g, w, g.node('Reshape', [x, ints(g, -1, 8)])), ints(g, -1, 5, 4)])],
  [
    'a convolution',
    (g, w, x) =>
      g.node('Transpose', [g.node('Conv', [g.node('Transpose', [x], { perm: [0, 2, 1] }), w(4, 8, 1)])], {
        perm: [0, 2, 1],
      }),
  ],
])('what padding holds changes neither the file, the preview nor the score: %s', async (_, body) => {
  const model = buildModel((g, w) => {
    const x = g.input('x', 'float32', ['n', 's', 8]);
    g.input('attention_mask', 'int64', ['n', 's']);
    return body(g, w, x);
  });
  const attention_mask = tabulate('int64', [12, 5], (i) => Number(i % 5 <= Math.floor(i / 5) % 4));
  const outcomes = [];
  for (const junk of [0, 500]) {
    const x = randomTensor([12, 5, 8]);
    x.data.forEach((_, i) => attention_mask.data[Math.floor(i / 8)] || (x.data[i] = junk));
    const data = await npz({ x, attention_mask });
    const { file, metric } = await run(model, data, {}, { smoothing: 0.5 });
    const [preview] = await (await opened(model, data)).preview([parseRecipe({})]);
    outcomes.push([file, metric, preview.totals]);
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
});

test.each([
  ['RandomNormalLike', {}, true],
  ['RandomUniform', { shape: [8], low: { float: -3 }, high: { float: 3 } }, false],
  ['Bernoulli', {}, true],
])('both models get the same draws from %s, and the export keeps it', async (op, attributes, readsInput) => {
  const model = buildModel((g, w) => {
    const x = g.input('x', 'float32', ['n', 8]);
    return mlp(g, w, g.node('Add', [x, g.node(op, readsInput ? [g.node('Sigmoid', [x])] : [], attributes)]));
  });
  const { metric, file, notes } = await run(model, await npz({ x: randomTensor([600, 8]) }), {
    calibrationSamples: 300,
  });
  expect(metric.quantized).toBeGreaterThan(30);
  expect(graphOf(decodeModel(file, '')).node.map(({ opType }) => opType)).toContain(op);
  expect(notes.join()).toContain(`the same draws from ${op}`);
});

test('the draws have their operator’s spread, and differ from batch to batch', async () => {
  const model = buildModel((g) =>
    g.node('RandomNormalLike', [g.input('x', 'float32', ['n'])], { mean: { float: 5 }, scale: { float: 2 } }),
  );
  const x = randomTensor([4000]);
  const draws = await withGraph(outputGraph(model, { runtime }), (graph) => outputsOf(graph, [{ x }, { x }]));
  const [a, b] = draws.map((outputs) => numberList(Object.values(outputs)[0]).map((value) => (value - 5) / 2));
  expect(a.reduce((sum, value) => sum + value ** 2, 0) / 4000).toBeCloseTo(1, 1);
  expect(Math.abs(cosine(a, b))).toBeLessThan(0.1);
});

test('a model that ends in a selection is scored in front of it', async () => {
  const model = buildModel((g, w) => {
    const scores = g.node('Identity', [mlp(g, w, g.input('x', 'float32', [1, 8]))], {}, 'scores');
    const kept = g.node('Greater', [g.node('Reshape', [scores, ints(g, -1)]), g.constant('zero', floatScalar(0))]);
    return g.node('Compress', [scores, kept], {}, 'found');
  });
  const { metric, notes } = await run(model, await npz({ x: randomTensor([200, 8]) }), {}, { weights: 'int3' });
  expect(metric.quantized).toBeGreaterThan(8);
  expect(notes.join()).toMatch(/"found" depends on what the model finds.*from "scores"/);
});

test.each(['qdq', 'nbits'])('both branches of a merged decoder get one set of codes, as %s', async (format) => {
  const proto = buildProto((g, w) => {
    const [x, a, b] = [g.input('x', 'float32', ['n', 8]), w(8, 8), w(8, 4)];
    // Exporters give both branches the same names.
    const branch = (op) => {
      const node = [
        makeNode('MatMul', [x, a], ['p'], {}, 'a'),
        makeNode(op, ['p'], ['q']),
        makeNode('MatMul', ['q', b], ['r'], {}, 'b'),
      ];
      return { graph: create(GraphProtoSchema, { name: op, node, output: [makeValueInfo('r', 'float32')] }) };
    };
    return g.node('If', [g.input('use_cache_branch', 'bool', [1])], {
      else_branch: branch('Relu'),
      then_branch: branch('Tanh'),
    });
  });
  const x = randomTensor([64, 8]);
  const measurement = await run(modelFromProto(proto, 'merged.onnx', 0), await npz({ x }), {}, { accumulator: 20 });
  const { files, audit } = await exportAs(measurement.project, measurement, format);
  expect(audit).toMatchObject({ safe: true, layers: { length: 2 } });
  expect(
    graphOf(decodeModel(files[0].bytes, '')).initializer.filter(({ name }) => name.endsWith('_codes')),
  ).toHaveLength(1);
  for (const flag of [0, 1]) {
    const inputs = { x, use_cache_branch: tensorFrom('bool', [flag], [1]) };
    const error = difference(await runOnce(files[0].bytes, inputs), await runOnce(proto, inputs));
    expect([error > 1e-4, error < 0.2]).toEqual([true, true]);
  }
});
