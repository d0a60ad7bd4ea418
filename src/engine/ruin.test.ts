import { expect, it } from 'vitest';
import { floatTensor } from '../base/tensor';
import { openBackend } from '../compute/select';
import { buildModel, randomTensor } from '../model/testing/graphs';
import { int64Vector } from '../onnx/tensors';
import { parseRecipe } from '../recipe/parse';
import { lossOf } from '../tasks/loss';
import { projectOf } from './testing/projects';

const cpu = await openBackend('cpu');
const open = (write) => projectOf(cpu, buildModel(write), (seed) => ({ x: randomTensor([128, 32], seed) }));
const measure = async (project, fields) =>
  (await project.measure(parseRecipe({ include: ['head'], ...fields }))).report;
const gains = (g, dims, gain) =>
  g.constant(
    'gain',
    floatTensor(
      Float32Array.from({ length: 32 }, (_, i) => gain(i)),
      dims,
    ),
  );

/** Two of the second layer's inputs are `outlier` times the rest, and its weights undo that. */
const twoLayers = (outlier) =>
  open((g, w) => {
    const gain = (i) => (i < 2 ? outlier : 1);
    const hidden = g.node('MatMul', [g.input('x', 'float32', ['n', 32]), w(32, 32)], {}, 'first');
    const weights = randomTensor([32, 16], 9).data.map((value, at) => value / gain(Math.floor(at / 16)));
    return g.node(
      'MatMul',
      [g.node('Mul', [hidden, gains(g, [32], gain)]), g.constant('w', floatTensor(weights, [32, 16]))],
      {},
      'second',
    );
  });

it.each([
  [1, { accumulator: 8 }, { accumulator: 15 }, 'first'],
  [1, { weights: 'int2', method: 'rtn' }, { weights: 'int8' }, undefined],
  [1, { weights: 'int8', activations: 'uint2' }, { activations: 'uint8' }, undefined],
  [1, { weights: 'int8', sparsity: '1:4' }, { sparsity: null }, 'first'],
  [300, { weights: 'int8' }, { smoothing: 0.5 }, 'second'],
])('names the cause of a ruined model, and its advice cures it: %i, %j', async (outlier, fields, change, culprit) => {
  const project = twoLayers(outlier);
  const { ruin, audit } = await measure(project, fields);
  expect([ruin.change, audit.verdict]).toEqual([change, 'safe']);
  if (culprit) expect(ruin.layers[0]).toBe(culprit);
  expect(ruin.finding.includes('Every weight is 0 in 2 of 2 layers')).toBe('accumulator' in fields);
  expect(await measure(project, { ...fields, ...change })).not.toHaveProperty('ruin');
});

it('leaves in float a layer that no calibration sample reaches', async () => {
  const project = open((g, w) => {
    const x = g.input('x', 'float32', ['n', 32]);
    const routed = (limit) =>
      g.node(
        'Compress',
        [
          x,
          g.node('Greater', [
            g.node('ReduceMax', [x, g.constant('axes', int64Vector([1]))], { keepdims: 0 }),
            g.constant('limit', floatTensor(Float32Array.of(limit), [])),
          ]),
        ],
        { axis: 0 },
      );
    const masked = g.node('Mul', [x, gains(g, [32], () => 0)]);
    return [
      [routed(-9), 'busy'],
      [routed(99), 'idle'],
      [masked, 'masked'],
    ].map(([rows, name]) => g.node('MatMul', [rows, w(32, 8)], {}, name));
  });
  const { layers, notes, audit } = await measure(project, { accumulator: 16 });
  expect(layers.map(({ status }) => status)).toEqual(['quantized', 'skipped', 'skipped']);
  expect(notes[0]).toMatch(/no calibration sample reaches "idle", "masked"/);
  expect(audit.coverage.weights).toEqual({ covered: 256, total: 768 });
});

it('reports the worst part of an output that joins unlike ranges', async () => {
  const joined = (offset) =>
    open((g, w) => {
      const y = g.node('MatMul', [g.input('x', 'float32', ['n', 32]), w(32, 32)]);
      return g.node('Add', [y, gains(g, [32], (i) => (i < 20 ? offset : 0))]);
    });
  const { metric, ruin } = await measure(joined(5000), { weights: 'int2', method: 'rtn' });
  const worst = metric.others.find(({ name }) => name === 'sqnr-worst');
  const plain = (await measure(joined(0), { weights: 'int2', method: 'rtn' })).metric;
  expect(metric.quantized).toBeGreaterThan(50);
  expect(Math.abs(worst.quantized - plain.quantized)).toBeLessThan(1);
  expect(ruin.finding).toMatch(/^SQNR of the worst part/);
  expect(plain.others.map(({ name }) => name)).not.toContain('sqnr-worst');
});

it('counts the loss of each kind of metric in percent', () => {
  const figures = [
    ['top1', 0.8, 0.6],
    ['perplexity', 20, 21],
    ['sqnr', null, 20],
    ['agreement', null, 0.75],
    ['kl', null, 0.5],
  ];
  const losses = figures.map(([name, float, quantized]) => lossOf({ name, float, quantized }));
  expect(losses.map(Math.round)).toEqual([25, 5, 1, 25, 50]);
});
