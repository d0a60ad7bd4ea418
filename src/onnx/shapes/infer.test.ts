import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { buildModel, randomTensor, runOnce } from '../../model/testing/graphs';
import { graphOf, decodeModel } from '../codec';
import { int64Vector, tensorFrom } from '../tensors';
import { encodeModel } from '../write';
import { assumedInputs, inferShapes } from './infer';

function shapesOf(graph) {
  const inputs = assumedInputs(graph);
  return inferShapes(graph, (name) => inputs.get(name));
}

it('gives the shapes that ONNX Runtime gives', async () => {
  const { proto } = buildModel((g, w) => {
    const [n, list] = [
      (op, inputs, attributes?) => g.node(op, inputs, attributes),
      (...values) => g.constant('i', int64Vector(values)),
    ];
    const x = g.input('x', 'float32', ['batch', 8, 9, 10]);
    // As PyTorch writes padding: pairs from the last axis back, turned into starts and ends.
    const pairs = n('Slice', [
      n('Reshape', [list(1, 2, 0, 3, 4, 0, 0, 0), list(-1, 2)]),
      list(-1),
      list(-99),
      list(0),
      list(-1),
    ]);
    const rows = n('Reshape', [x, n('Concat', [n('Shape', [x], { end: 1 }), list(-1, 10)], { axis: 0 })]);
    const y = n('Conv', [x, w(4, 4, 3, 2)], { group: 2, strides: [2, 3], dilations: [2, 1], pads: [1, 0, 2, 1] });
    return [
      n('Pad', [x, n('Reshape', [n('Transpose', [pairs]), list(-1)])]),
      n('MaxPool', [x], { kernel_shape: [2, 3], strides: [2, 2], ceil_mode: 1 }),
      n('AveragePool', [x], { kernel_shape: [3, 3], strides: [2, 2], auto_pad: 'SAME_UPPER' }),
      n('Resize', [y, '', g.constant('s', tensorFrom('float32', [1, 1, 1.5, 2], [4]))]),
      n('DepthToSpace', [y], { blocksize: 2 }),
      n('MatMul', [rows, n('Transpose', [rows], { perm: [0, 2, 1] })]),
      n('Gemm', [n('Flatten', [n('GlobalAveragePool', [x])]), w(5, 8)], { transB: 1 }),
      n('Tile', [n('Squeeze', [n('ReduceMax', [x, list(-2)]), list(2)]), list(2, 1, 3)]),
      n('Expand', [n('Unsqueeze', [n('Gather', [x, list(0, 2)], { axis: 2 }), list(-1, 0)]), list(3, 1, 1, 1, 1, 2)]),
      n('Einsum', [rows, w(10, 3)], { equation: 'bik,kj->bji' }),
    ];
  });
  const outputs = await runOnce(encodeModel(proto), { x: randomTensor([1, 8, 9, 10], 1) });
  const shapes = shapesOf(graphOf(proto));
  for (const [name, { dims }] of Object.entries(outputs)) expect(shapes.of(name)?.dims, name).toEqual(dims);
});

it('counts a decoder’s products on 128 tokens, attention included', () => {
  const { counts } = shapesOf(graphOf(decodeModel(readFileSync('public/demos/sotu-llama/model.onnx'), 'demo')));
  const [weights, attention] = [540672, 4 * 2 * 128 * 96];
  expect([...counts.values()].reduce((sum, count) => sum + count)).toBe(128 * (weights + attention));
});
