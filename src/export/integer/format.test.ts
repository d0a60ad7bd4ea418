import { expect, it } from 'vitest';
import { openBackend } from '../../compute/select';
import { exportAs } from '../../engine/export';
import { projectOf, PROJECTS } from '../../engine/testing/projects';
import { buildModel, difference, randomTensor, runOnce } from '../../model/testing/graphs';
import { decodeModel } from '../../onnx/codec';
import { DataType } from '../../onnx/tensors';
import { parseRecipe } from '../../recipe/parse';

const cpu = await openBackend('cpu');

async function written(project, fields) {
  const run = await project.measure(parseRecipe({ target: 'onnxruntime', ...fields }), {}, { keep: true });
  const exported = await exportAs(project, run, 'integer');
  const { node, initializer } = decodeModel(exported.files[0].bytes, 'q').graph;
  const types = new Set(
    initializer.filter(({ name }) => name.endsWith('_weight_codes')).map(({ dataType }) => dataType),
  );
  return { run, exported, ops: node.map(({ opType }) => opType), types: [...types] };
}

it.each([
  ['mlp', {}, DataType.INT8],
  ['mlp', { weights: 'int8', activations: 'int8', smoothing: 0.5 }, DataType.UINT8],
  ['mlp', { weights: 'int8', activations: 'uint7', accumulator: 18 }, DataType.INT8],
  ['decoder', { include: ['head', 'embedding'] }, DataType.INT8],
])('a default session gives the measured file’s outputs: %s, %j', async (name, fields, type) => {
  const project = PROJECTS[name](cpu);
  const { run, exported, ops, types } = await written(project, fields);
  const { inputs } = project.parts.evaluation.batches[0];
  expect(
    difference(await runOnce(exported.files[0].bytes, inputs, { optimize: true }), await runOnce(run.file, inputs)),
  ).toBeLessThan(0.01);
  expect([exported.audit.verdict, exported.audit.layers.length, exported.metric]).toEqual([
    'safe',
    run.report.audit.layers.length,
    undefined,
  ]);
  expect([types, exported.notes.length, ops.includes('MatMulIntegerToFloat')]).toEqual([
    [type],
    Number(type === DataType.UINT8),
    true,
  ]);
});

it('folds smoothing into a LayerNorm that nothing else reads', async () => {
  const model = buildModel((g, w) => {
    const norm = (x, ...bias) => g.node('LayerNormalization', [x, w(16), ...bias]);
    const first = g.node('MatMul', [norm(g.input('x', 'float32', ['n', 16]), w(16)), w(16, 16)]);
    const residual = norm(g.node('MatMul', [norm(first), w(16, 16)]), w(16));
    return g.node('Add', [g.node('MatMul', [residual, w(16, 16)]), residual]);
  });
  const project = projectOf(cpu, model, (seed) => ({ x: randomTensor([64, 16], seed) }));
  const { run, exported, ops } = await written(project, { smoothing: 0.5 });
  const { inputs } = project.parts.evaluation.batches[0];
  expect(ops.filter((op) => op === 'Div' || op === 'LayerNormalization')).toEqual([
    ...Array(3).fill('LayerNormalization'),
    'Div',
  ]);
  expect(difference(await runOnce(exported.files[0].bytes, inputs), await runOnce(run.file, inputs))).toBeLessThan(
    0.01,
  );
});

it('keeps a residual network in bytes from its first convolution to its last, and scores that', async () => {
  const model = buildModel((g, w) => {
    const conv = (x, inputs) => g.node('Conv', [x, w(8, inputs, 3, 3), w(8)], { pads: [1, 1, 1, 1] });
    const stem = g.node('MaxPool', [g.node('Relu', [conv(g.input('x', 'float32', ['n', 3, 8, 8]), 3)])], {
      kernel_shape: [2, 2],
    });
    return conv(g.node('Relu', [g.node('Add', [conv(g.node('Relu', [conv(stem, 8)]), 8), stem])]), 8);
  });
  const { run, exported, ops } = await written(
    projectOf(cpu, model, (seed) => ({ x: randomTensor([32, 3, 8, 8], seed) })),
    {},
  );
  expect(ops).toEqual([
    'QuantizeLinear',
    'QLinearConv',
    'MaxPool',
    'QLinearConv',
    'QLinearConv',
    'QLinearAdd',
    'QLinearConv',
    'DequantizeLinear',
  ]);
  expect(exported.metric.quantized).toBeLessThan(run.report.metric.quantized);
  expect(exported.metric.quantized).toBeGreaterThan(run.report.metric.quantized - 4);
  expect(exported.audit.coverage.weights.covered).toBe(exported.audit.coverage.weights.total);
});
