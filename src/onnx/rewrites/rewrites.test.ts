import { expect, test } from 'vitest';
import { modelFromProto } from '../../model/from-proto';
import { buildProto, difference, randomTensor, runOnce, runStages, type Body } from '../../model/testing/graphs';
import type { Attributes } from '../nodes';

/** Checks the loaded model, whole and in stages, against the runtime's own operator. */
async function loadsExactly(body: Body, dims: number[]) {
  const proto = buildProto(body);
  const model = modelFromProto(proto, 'a.onnx', 0);
  const inputs = { x: randomTensor(dims) };
  const expected = await runOnce(proto, inputs);
  expect(model.skipped).toEqual([]);
  expect(difference(await runOnce(model.proto, inputs), expected)).toBeLessThan(1e-5);
  expect(difference((await runStages(model, inputs)).at(-1)!, expected)).toBeLessThan(1e-5);
  return model.layers;
}

test.each<[number[], Attributes]>([
  [[3, 3], {}],
  [[3, 3], { strides: [2, 2], pads: [1, 1, 1, 1], output_padding: [1, 1] }],
  [[4, 2], { strides: [2, 3], pads: [0, 1, 3, 0], group: 2 }],
  [[3, 2], { strides: [1, 2], dilations: [2, 3], pads: [3, 0, 0, 1] }],
  [[3, 4], { strides: [2, 2], auto_pad: 'SAME_UPPER' }],
  [[3, 4], { strides: [2, 1], auto_pad: 'SAME_LOWER' }],
  [[3, 3], { strides: [2, 2], output_shape: [10, 7] }],
  [[3, 3], { strides: [3, 2], output_shape: [16, 8], auto_pad: 'SAME_UPPER' }],
  [[1], { strides: [3] }],
  [[2, 3, 2], { strides: [2, 2, 1], group: 4 }],
])('ConvTranspose of kernel %j with %j becomes one Conv', async (kernel, attributes) => {
  const bias = 3 * Number(attributes.group ?? 1);
  const layers = await loadsExactly(
    (g, w) => g.node('ConvTranspose', [g.input('x', 'float32', null), w(4, 3, ...kernel), w(bias)], attributes),
    [2, 4, ...[5, 4, 3].slice(0, kernel.length)],
  );
  expect(layers).toMatchObject([{ name: 'ConvTranspose', op: 'Conv' }]);
});

test.each([
  { x: [2, 3, 5, 4], stack: [3], count: 3 },
  { x: [5, 4], stack: [2, 3], count: 6 },
  { x: [1, 3, 5, 4], stack: [2, 1], count: 2 },
  { x: [5, 4], stack: [1, 1], count: 1 },
  { x: [4], stack: [3], count: 3 },
])('$x times a stack of $stack matrices becomes $count layers', async ({ x, stack, count }) => {
  const layers = await loadsExactly((g, w) => g.node('MatMul', [g.input('x', 'float32', null), w(...stack, 4, 2)]), x);
  expect(layers.map(({ weightDims }) => weightDims)).toEqual(Array(count).fill([4, 2]));
});
