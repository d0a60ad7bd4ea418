import { expect, test } from 'vitest';
import type { Tensor } from '../../base/tensor';
import { modelFromProto } from '../../model/from-proto';
import { buildModel, buildProto, difference, randomTensor, runOnce, type Body } from '../../model/testing/graphs';
import { GraphBuilder } from '../builder';
import { makeNode, type Attributes } from '../nodes';
import { int64Vector, tensorFrom } from '../tensors';

const x = randomTensor([2, 3, 4, 6]);
const floats = (...values: number[]) => tensorFrom('float32', values, [values.length]);
const factors = { alpha: { float: 0.5 }, beta: { float: 3 } };

async function expectSameOutputs(body: Body, opset: number) {
  const original = buildProto(body, opset);
  const { proto } = modelFromProto(original, 'old.onnx', 0);
  expect(proto.opsetImport.map(({ version }) => Number(version))).toEqual([Math.max(opset, 21)]);
  expect(difference(await runOnce(proto, { x }), await runOnce(original, { x }))).toBeLessThan(1e-6);
}

test.each<[string, number, Attributes, Tensor[]?]>([
  ['Softmax', 7, {}],
  ['Softmax', 11, { axis: 3 }],
  ['LogSoftmax', 12, { axis: 2 }],
  ['Hardmax', 11, { axis: -2 }],
  ['Softmax', 13, { axis: 1 }],
  ['Upsample', 7, { scales: { floats: [1, 1, 2, 1.5] } }],
  ['Upsample', 9, { mode: 'linear' }, [floats(1, 1, 2, 3)]],
  ['Resize', 10, {}, [floats(1, 1, 0.6, 1.7)]],
  ['Resize', 10, { mode: 'linear' }, [floats(1, 1, 0.6, 1.7)]],
  ['Resize', 11, {}, [floats(), floats(), int64Vector([2, 3, 7, 5])]],
  ['Pad', 7, { pads: [0, 0, 1, 2, 0, 0, 0, 1], value: { float: 2 } }],
  ['Pad', 10, { pads: [0, 0, 1, 2, 0, 0, 0, 1], mode: 'reflect' }],
  ['Clip', 7, { max: { float: 0.5 } }],
  ['Slice', 9, { starts: [1], ends: [-1], axes: [3] }],
  ['ReduceSum', 12, { axes: [1], keepdims: 0 }],
  ['ReduceMean', 17, { axes: [-1] }],
  ['ReduceMax', 7, {}],
  ['Unsqueeze', 11, { axes: [0, 3] }],
  ['Dropout', 7, { ratio: { float: 0.3 } }],
  ['BatchNormalization', 7, { spatial: 1 }, [floats(1, 2, 3), floats(0, 1, 0), floats(1, 0, 2), floats(1, 2, 3)]],
  ['GridSample', 16, { mode: 'bicubic' }, [randomTensor([2, 3, 3, 2])]],
  ['ImageScaler', 7, { scale: { float: 2 }, bias: { floats: [1, 2, 3] } }],
  ['Crop', 7, { border: [1, 2, 0, 1] }],
  ['Affine', 7, factors],
  ['ScaledTanh', 7, factors],
  ['ParametricSoftplus', 7, factors],
  ['MeanVarianceNormalization', 7, { across_channels: 1 }],
  ['MeanVarianceNormalization', 8, {}],
  ['Relu', 22, {}],
])('%s from opset %i keeps its meaning (%#)', (op, opset, attributes, operands = []) =>
  expectSameOutputs(
    (g) => g.node(op, [g.input('x', 'float32', [...x.dims]), ...operands.map((t) => g.constant('c', t))], attributes),
    opset,
  ),
);

test.each<[string, number, Attributes]>([
  ['Split', 7, { axis: 3, split: [2, 4] }],
  ['Split', 13, { axis: 3 }],
  ['TopK', 9, { k: 2 }],
])('%s from opset %i keeps its outputs', (op, opset, attributes) =>
  expectSameOutputs((g) => {
    g.add(makeNode(op, [g.input('x', 'float32', null)], ['a', 'b'], attributes));
    return ['a', g.node('Cast', ['b'], { to: 1 })];
  }, opset),
);

test('subgraphs are raised too', () =>
  expectSameOutputs((g) => {
    g.input('x', 'float32', [...x.dims]);
    const branch = new GraphBuilder();
    branch.output(branch.node('Squeeze', [branch.node('ReduceSum', ['x'], { axes: [1] })], { axes: [1] }));
    const body = { graph: branch.build() };
    return g.node('If', [g.constant('flag', tensorFrom('bool', [1], []))], { then_branch: body, else_branch: body });
  }, 11));

test('what cannot be raised is refused with its cause', () => {
  const single =
    (op: string, attributes: Attributes): Body =>
    (g) =>
      g.node(op, [g.input('x', 'float32', null)], attributes);
  expect(() => buildModel(single('Relu', {}), 6)).toThrow(/^test\.onnx: opset 6 is too old/);
  expect(() => buildModel(single('BatchNormalization', { spatial: 0 }), 7)).toThrow(/^test\.onnx: .*spatial/);
});
