import { expect, test } from 'vitest';
import type { Attributes } from '../onnx/nodes';
import { INPUT_ORDERS } from '../onnx/types';
import { gatherRows, rowCount } from './rows';
import { buildModel, randomTensor, runOnce } from './testing/graphs';
import { constantsOf } from './weight-store';
import { nativeWeights, readWeights } from './weights';

test.each<[string, number[], number[], Attributes]>([
  ['MatMul', [2, 3, 5], [5, 4], {}],
  ['MatMul', [3, 1], [1, 2], {}],
  ['Gemm', [3, 5], [4, 5], { transB: 1 }],
  ['Gemm', [5, 3], [5, 4], { transA: 1 }],
  ['Conv', [2, 3, 9], [4, 3, 3], { pads: [2, 1], strides: [2] }],
  ['Conv', [2, 3, 6, 7], [4, 3, 3, 2], { pads: [1, 0, 2, 1] }],
  ['Conv', [2, 4, 8, 7], [6, 2, 3, 3], { group: 2, strides: [2, 1], dilations: [1, 2], pads: [1, 2, 1, 2] }],
  ['Conv', [1, 3, 5, 5], [3, 1, 3, 3], { group: 3, auto_pad: 'VALID' }],
  ['Conv', [2, 2, 6, 7], [3, 2, 3, 2], { auto_pad: 'SAME_UPPER', strides: [2, 2] }],
  ['Conv', [2, 2, 6, 7], [3, 2, 3, 2], { auto_pad: 'SAME_LOWER', strides: [2, 2] }],
  ['Conv', [2, 2, 6, 6], [3, 2, 1, 1], { auto_pad: 'SAME_UPPER', strides: [2, 2] }],
  ['Conv', [2, 4, 4, 5, 4], [2, 2, 2, 3, 2], { group: 2, pads: [1, 1, 0, 0, 1, 1], dilations: [2, 1, 1] }],
])('X·W is the output of %s on %j with weight %j and %j', async (op, dims, weightDims, attributes) => {
  const model = buildModel((g, w) => g.node(op, [g.input('x', 'float32', dims), w(...weightDims)], attributes));
  const [layer] = model.layers;
  const { inputs: K, outputs: C, groups } = layer;
  const x = randomTensor(dims);
  const y = (await runOnce(model.proto, { x }))[op].data as Float32Array;
  const total = rowCount(layer, dims);
  expect(total * C).toBe(y.length);
  const positions = op === 'Conv' ? total / dims[0] : 1;
  const all = Int32Array.from({ length: total }, (_, i) => i);

  for (const order of INPUT_ORDERS) {
    const W = readWeights(model, layer, order);
    expect(nativeWeights(layer, W, order)).toEqual(constantsOf(model)('w')?.data);
    for (const rows of [all, all.filter((row) => row % 3 === 1)]) {
      for (let c = 0; c < C; c++) {
        const X = gatherRows(layer, x, { group: Math.floor((c * groups) / C), order, rows });
        rows.forEach((row, r) => {
          const sum = X.subarray(r * K, (r + 1) * K).reduce((dot, value, k) => dot + value * W[k * C + c], 0);
          expect(sum).toBeCloseTo(y[(Math.floor(row / positions) * C + c) * positions + (row % positions)], 4);
        });
      }
    }
  }
});

test('channels-last order runs over channels fastest', () => {
  const model = buildModel((g, w) => g.node('Conv', [g.input('x', 'float32', null), w(1, 2, 3)]));
  const [a, b, c, d, e, f] = readWeights(model, model.layers[0], 'channels-first');
  expect([...readWeights(model, model.layers[0], 'channels-last')]).toEqual([a, d, b, e, c, f]);
});
