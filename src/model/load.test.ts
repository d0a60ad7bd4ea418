import { expect, test } from 'vitest';
import { InputError } from '../base/errors';
import { loadModel } from '../io/load-model';
import { makeValueInfo } from '../onnx/builder';
import { graphOf } from '../onnx/codec';
import { encodeModel } from '../onnx/write';
import { foldBatchNorm } from './fold-batch-norm';
import { buildModel, buildProto, difference, randomTensor, runOnce } from './testing/graphs';
import { images, tinyCnn, tinyDecoder } from './testing/networks';
import type { Model } from './types';

const roles = (model: Model) => model.layers.map(({ name, role }) => `${name} ${role}`).join(', ');

test('the last layer of a residual block is no head', () => {
  const block = (end) =>
    buildModel((g, w) => {
      const x = g.input('x', 'float32', ['n', 4]);
      const up = g.node('Relu', [g.node('MatMul', [x, w(4, 8)], {}, 'up')]);
      return end(g, g.node('Add', [g.node('MatMul', [up, w(8, 4)], {}, 'down'), w(4)]), x, w);
    });
  expect(roles(block((g, y, x, w) => g.node('LayerNormalization', [g.node('Add', [x, y]), w(4)])))).toBe(
    'up body, down body',
  );
  expect(roles(block((g, y) => g.node('Softmax', [y])))).toBe('up body, down head');
});

test('layers get their roles, and attention products are not listed', () => {
  expect(roles(tinyDecoder())).toBe('embed embedding, q body, k body, v body, o body, head head');
  expect(tinyDecoder().layers[0]).toMatchObject({ inputs: 8, outputs: 10, weightDims: [10, 8] });
  expect(tinyDecoder().skipped).toEqual([]);
  expect(roles(tinyCnn())).toBe('stem first-conv, grouped body, classifier head');
  expect(roles(buildModel((g, w) => g.node('MatMul', [g.input('x', 'float32', null), w(2, 2)])))).toBe('MatMul body');
});

test('an untidy file is normalized without changing its outputs', async () => {
  const proto = buildProto((g, w) => {
    const weight = w(3, 3);
    const first = g.node('Gemm', [g.input('x', 'float32', ['n', 3]), weight, w(3)], {
      alpha: { float: 2 },
      beta: { float: 0.5 },
    });
    return g.node('Gemm', [first, weight, w(1)]);
  }, 9);
  const x = { x: randomTensor([2, 3]) };
  const expected = await runOnce(proto, x);
  graphOf(proto)
    .node.reverse()
    .forEach((node) => (node.name = 'same'));
  graphOf(proto).input.push(makeValueInfo('w', 'float32', [3, 3]));
  const model = await loadModel([{ name: 'a.onnx', blob: new Blob([encodeModel(proto)]) }]);
  expect(model.inputs).toEqual([{ name: 'x', type: 'float32', dims: ['n', 3] }]);
  expect(model.layers.map(({ name }) => name)).toEqual(['same', 'same_2']);
  expect(graphOf(model.proto).node.flatMap(({ attribute }) => attribute)).toEqual([]);
  expect(difference(await runOnce(model.proto, x), expected)).toBeLessThan(1e-6);
});

test('weights that cannot be quantized are listed with a reason', () => {
  const { layers, skipped } = buildModel((g, w) => {
    const x = g.input('x', 'float32', null);
    return [
      g.node('MatMul', [w(2, 2), x]),
      g.node('MatMul', [x, w(2)]),
      g.node('MatMul', [x, g.node('Exp', [w(2, 2)])]),
      g.node('Gemm', [x, w(2, 2), x]),
      g.node('LSTM', [x, w(1, 4, 2), w(1, 4, 1)]),
    ];
  });
  expect(layers).toEqual([]);
  const reasons = [/left operand/, /not a matrix/, /computed by Exp/, /bias/, /LSTM is recurrent/];
  expect(skipped.map(({ reason }) => reason)).toEqual(reasons.map((reason) => expect.stringMatching(reason)));
});

test('batch normalization folds away and leaves outputs, names and the source as they were', async () => {
  const model = tinyCnn();
  const folded = foldBatchNorm(model);
  expect(graphOf(folded.proto).node.map(({ opType }) => opType)).toEqual(['Conv', 'Relu', 'Conv', 'Flatten', 'Gemm']);
  expect(roles(folded)).toBe(roles(model));
  expect(model).toEqual(tinyCnn());
  expect(foldBatchNorm(folded)).toBe(folded);
  expect(difference(await runOnce(folded.proto, images), await runOnce(model.proto, images))).toBeLessThan(1e-5);
});

test("the runtime's refusals are one-line input errors, and it works afterwards", async () => {
  const unknown = buildProto((g) => g.node('Nonsense', [g.input('x', 'float32', null)]));
  await expect(runOnce(unknown, images)).rejects.toThrow(/^ONNX Runtime cannot load the model: .*Nonsense.*$/);
  await expect(runOnce(tinyCnn().proto, { x: randomTensor([3]) })).rejects.toThrow(InputError);
  await expect(runOnce(tinyCnn().proto, {})).rejects.toThrow(/no data for the input "x"/);
  expect(Object.values(await runOnce(tinyCnn().proto, images))[0].dims).toEqual([2, 3]);
});
