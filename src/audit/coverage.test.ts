// Which operators count as products, and for how much.
import { expect, it } from 'vitest';
import { makeNode } from '../onnx/nodes';
import { audit, body, bytes, ones } from './testing/products';
import { MS, qlinear } from './testing/schemes';

const floats = (t, ...dims) => t.c('float32', Array(dims.reduce((a, b) => a * b)).fill(0.5), dims);

it('lists every kind of product, with its reason', () => {
  const types = ['FusedGemm', 'DeformConv', 'Attention', 'Einsum', 'LSTM', 'GRU', 'RNN', 'MoE'];
  const { notCovered } = audit((t) => [
    ...[...types, 'Convert', 'Add'].map((type) => t.op(type, [t.x(), t.x()])),
    t.op('MatMul', [floats(t, 1, 1), t.x()]),
  ]);
  expect(notCovered.map(({ reason }) => reason)).toEqual([
    ...types.map((type) => `the audit does not look inside ${type}`),
    'its weight is the first operand',
  ]);
});

it.each([
  [
    'QLinearMatMul',
    6,
    6,
    (t) =>
      qlinear('QLinearMatMul')(t, [
        [1, 2, 3],
        [4, 5, 6],
      ]),
  ],
  ['QGemm', 3, 3, (t) => qlinear('QGemm', undefined, {}, MS)(t, [[1, 2, 3]])],
  [
    'MatMulNBits',
    6,
    6,
    (t) =>
      t.op('MatMulNBits', [bytes(t), t.c('uint8', [0, 0, 0, 0], [4]), floats(t, 2)], { K: 3, N: 2, block_size: 4 }, MS),
  ],
  ['LSTM', 0, 12 + 4, (t) => t.op('LSTM', [t.x(), floats(t, 1, 4, 3), floats(t, 1, 4, 1), floats(t, 1, 8)])],
  ['a weight on the left', 0, 6, (t) => t.op('MatMul', [floats(t, 2, 3), t.x()])],
  [
    'a quantized one on the left',
    0,
    6,
    (t) => t.op('QLinearMatMul', [t.c('int8', [1, 2, 3, 4, 5, 6], [2, 3]), t.f(1), '', t.x('int8')]),
  ],
  ['a weight of no known shape', 0, 0, (t) => t.op('MatMul', [t.x(), t.op('Unknown', [floats(t, 2, 3)])])],
  ['a constant that an input changes', 0, 0, (t) => t.op('MatMul', [t.x(), t.op('Clip', [floats(t, 2, 3), t.x()])])],
  ['two activations', 0, 0, (t) => t.op('MatMul', [t.x(), t.op('Reshape', [t.x(), t.c('int64', [2, 3], [2])])])],
])('%s covers %i of %i weights', (_, covered, total, write) => {
  expect(audit(write).coverage.weights).toEqual({ covered, total });
});

it('counts a weight once, however it is turned', () => {
  const { coverage } = audit((t) => {
    const w = ones(t, [2, 3]);
    return [w, t.op('Transpose', [w])].map((each) => t.op('MatMul', [bytes(t), each]));
  });
  expect(coverage.weights).toEqual({ covered: 6, total: 6 });
});

it('states the shapes that it counts for, except an empty cache', () => {
  const { coverage } = audit((t) => [
    t.op('MatMul', [bytes(t, ['batch', 5, 2]), ones(t, [2, 3])]),
    t.g.input('past_key', 'float32', ['batch', 'past', 2]),
  ]);
  expect([coverage.shapes, coverage.multiplyAccumulates]).toEqual([{ x: [1, 5, 2] }, { covered: 30, total: 30 }]);
});

/** Bodies, each with a product of 2 inputs and so many outputs. */
const covered = (t, outputs, dims = [1, 2]) =>
  body([makeNode('MatMul', [bytes(t, dims), ones(t, [2, outputs])], ['y'])], ['y']);
const float = (t, outputs) => body([makeNode('MatMul', [t.x('float32', [1, 2]), floats(t, 2, outputs)], ['y'])], ['y']);
const choose = (t, then_branch, else_branch) => t.op('If', [t.x('bool')], { then_branch, else_branch });

it.each([
  ['a larger first branch', (t) => choose(t, covered(t, 5), float(t, 3)), { covered: 10, total: 10 }],
  ['a larger second one', (t) => choose(t, covered(t, 3), float(t, 5)), { covered: 0, total: 10 }],
  ['the first of two equal ones', (t) => choose(t, covered(t, 3), float(t, 3)), { covered: 6, total: 6 }],
  ['nothing if one is of no known size', (t) => choose(t, float(t, 3), covered(t, 3, null)), null],
  ['nothing with a product in a Loop', (t) => t.op('Loop', [], { body: covered(t, 3) }), null],
  ['a Loop without one as 0', (t) => t.op('Loop', [], { body: body([], [t.x()]) }), { covered: 0, total: 0 }],
])('counts the multiply-accumulates of bodies: %s', (_, write, share) => {
  expect(audit(write).coverage.multiplyAccumulates).toEqual(share);
});
