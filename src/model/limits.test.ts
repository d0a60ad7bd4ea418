import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { expect, test } from 'vitest';
import { floatTensor } from '../base/tensor';
import { loadModel } from '../io/load-model';
import { makeNode } from '../onnx/nodes';
import { DataType, int64Vector, tensorFrom } from '../onnx/tensors';
import { MAX_PARTS, MAX_SUBGRAPH_DEPTH } from '../onnx/wire';
import { encodeModel } from '../onnx/write';
import { foldBatchNorm } from './fold-batch-norm';
import { buildProto } from './testing/graphs';
import { branch, makeExternal } from './testing/oddities';

const file = (name, ...parts) => ({ name, blob: new Blob(parts) });
const load = (proto, ...others) => loadModel([file('m.onnx', encodeModel(proto)), ...others]);
const input = (g, dims = ['n', 2]) => g.input('x', 'float32', dims);
const product = (weight) => buildProto((g, w) => g.node('MatMul', [input(g), weight(g, w)]));
const plain = () => product((_, w) => w(2, 2));
const chain = (count, start, step) => Array.from({ length: count }).reduce((value) => step(value), start);
const reasons = async (proto) => (await load(proto)).skipped.map(({ reason }) => reason);

test.each([
  ['beyond its data', [2n, 3n]],
  ['negative', [-2n, -2n]],
  ['of too many axes', [4n, ...Array(64).fill(1n)]],
  ['huge', [2n ** 62n, 2n]],
])('a shape that is %s is refused', async (_, dims) => {
  const proto = plain();
  proto.graph.initializer[0].dims = dims;
  await expect(load(proto)).rejects.toThrow('m.onnx: the data of tensor "w" does not match its shape');
});

test('a tensor that is read only later is checked at once', async () => {
  const proto = buildProto((g) => g.node('Add', [input(g), g.constant('b', { ...int64Vector([1]), dims: [3] })]));
  await expect(load(proto)).rejects.toThrow('m.onnx: the data of tensor "b"');
});

test('an input cannot declare more than any tensor holds', async () => {
  const proto = buildProto((g, w) => g.node('MatMul', [input(g, [2 ** 50, 2]), w(2, 2)]));
  await expect(load(proto)).rejects.toThrow('m.onnx: "x" is declared with the shape [1125899906842624, 2]');
});

test('a file over protobuf’s limit is refused before it is read', async () => {
  await expect(loadModel([{ name: 'm.onnx', blob: { size: 2 ** 31 } }])).rejects.toThrow('m.onnx: over the 2 GiB');
});

test('external tensors may share their bytes, but not without end', async () => {
  const sharing = (count) => {
    const proto = buildProto((g, w) => chain(count, input(g), (x) => g.node('Add', [x, w(1)])));
    for (const tensor of proto.graph.initializer) {
      makeExternal(Object.assign(tensor, { dims: [2n ** 18n] }), { location: 'w.bin' });
    }
    return load(proto, file('w.bin', new Uint8Array(2 ** 20)));
  };
  await expect(sharing(5)).resolves.toBeDefined();
  await expect(sharing(200)).rejects.toThrow('m.onnx: its tensors overlap');
});

test('subgraphs nest only so deep', async () => {
  const nested = (depth) =>
    buildProto((g) => {
      const x = input(g);
      const wrap = (inner) => makeNode('If', [x], ['y'], { then_branch: branch(inner) });
      g.add(chain(depth, makeNode('Relu', [x], ['y']), wrap));
      return 'y';
    });
  await expect(load(nested(MAX_SUBGRAPH_DEPTH))).resolves.toBeDefined();
  await expect(load(nested(MAX_SUBGRAPH_DEPTH + 1))).rejects.toThrow('m.onnx: its subgraphs are nested more than 30');
});

test('millions of empty parts are refused before they become objects', async () => {
  const emptyOpsets = Buffer.alloc(2 * MAX_PARTS, Buffer.of(0x42, 0));
  await expect(loadModel([file('m.onnx', encodeModel(plain()), emptyOpsets)])).rejects.toThrow('2,097,152 nodes');
});

test('so are tens of millions of one-byte integers', async () => {
  // A graph that holds a tensor that holds packed int64_data.
  const nested = [7, 5, 7].reduceRight(
    (inner, field) => new BinaryWriter().tag(field, WireType.LengthDelimited).bytes(inner).finish(),
    new Uint8Array(2 ** 25),
  );
  await expect(loadModel([file('m.onnx', encodeModel(plain()), nested)])).rejects.toThrow(
    '33,554,432 names and numbers',
  );
});

test('an opset that cannot exist is refused', async () => {
  const proto = plain();
  proto.opsetImport[0].version = 2n ** 63n - 1n;
  await expect(load(proto)).rejects.toThrow('m.onnx: there is no opset');
});

test('folding follows a short chain, and gives up on a long one', async () => {
  const through = (count) => product((g, w) => chain(count, w(2, 2), (value) => g.node('Identity', [value])));
  expect((await load(through(64))).layers).toHaveLength(1);
  expect(await reasons(through(200))).toEqual(['its weight is computed by Identity, not stored as float32']);
});

test('folding that doubles at every step ends', async () => {
  const doubling = (g) => chain(60, g.constant('one', int64Vector([1])), (value) => g.node('Reshape', [value, value]));
  expect(await reasons(product(doubling))).toHaveLength(1);
});

test.each([
  ['a Transpose with a wrong order', (g, w) => g.node('Transpose', [w(2, 2)], { perm: [0, 2] })],
  ['a negative shape', (g, w) => g.node('Reshape', [w(2, 2), g.constant('s', int64Vector([-2, -2]))])],
  [
    'an infinity cast to an integer',
    (g) => g.node('Cast', [g.constant('w', tensorFrom('float32', [Infinity], [1, 1]))], { to: DataType.INT64 }),
  ],
])('%s is not folded', async (_, weight) => {
  expect(await reasons(product(weight))).toEqual([expect.stringContaining('its weight is computed by')]);
});

test.each([
  [[512, 512], 1100, 'its layers share 262,144 weights so often'],
  [[256, 1, 1], 65, 'its stacked weights hold more than 16,384 matrices'],
])('one weight of %j cannot serve %i products', async (dims, count, cause) => {
  const proto = buildProto((g, w) => {
    const weight = w(...dims);
    return chain(count, input(g), (x) => g.node('MatMul', [x, weight]));
  });
  await expect(load(proto)).rejects.toThrow(`m.onnx: ${cause}`);
});

test.each([
  ['ConvTranspose', { strides: [1e5, 1e5] }],
  ['ConvTranspose', { strides: [2, 2], dilations: [1e5, 1e5] }],
  ['ConvTranspose', { output_shape: [4] }],
  ['Conv', { strides: [0, 1] }],
  ['Conv', { dilations: [1] }],
  ['Conv', { pads: [0, 0, -1, 0] }],
])('%s with %j stays float', async (op, attributes) => {
  const proto = buildProto((g, w) => g.node(op, [input(g, [1, 1, 4, 4]), w(1, 1, 2, 2)], attributes));
  expect(await reasons(proto)).toEqual([expect.stringContaining('strides')]);
});

test.each([
  ['Crop', 1, { border: [1] }, 'it needs four borders'],
  ['Softmax', 1, { axis: 2 ** 62 }, 'there is no axis'],
  ['Resize', 1, {}, 'it has no scales'],
  ['Dropout', 0, {}, 'it has no input'],
])('an old %s that is not whole is refused', async (op, inputs, attributes, cause) => {
  const proto = buildProto((g) => g.node(op, Array(inputs).fill(input(g)), attributes), 9);
  await expect(load(proto)).rejects.toThrow(`m.onnx: ${op} "${op}" cannot be raised from opset 9 to 21: ${cause}`);
});

test('batch normalization that would make weights infinite is not folded', async () => {
  const model = await load(
    buildProto((g) => {
      const c = (value, dims = [1]) => g.constant('c', floatTensor(Float32Array.of(value), dims));
      return g.node('BatchNormalization', [g.node('Gemm', [input(g), c(1e30, [1, 1])]), c(1e30), c(0), c(0), c(1)]);
    }),
  );
  expect(foldBatchNorm(model)).toBe(model);
});

test.each(['../w.bin', 'a/../../w.bin', '..\\w.bin', '/w.bin', 'C:w.bin', 'file:///w.bin'])(
  'external data at %s is refused, even if a file of that name is given',
  async (location) => {
    const proto = plain();
    const data = makeExternal(proto.graph.initializer[0], { location });
    await expect(load(proto, file(location, data))).rejects.toThrow("must lie in the model's folder");
  },
);

test('a configuration that is mostly spaces is read', async () => {
  const config = file('config.json', `{"eps": NaN,${' '.repeat(2e6)}"n_positions": 8}`);
  expect((await load(plain(), config)).contextLength).toBe(8);
});

test('a ConvTranspose past the limit on its phases is told so', async () => {
  const proto = buildProto((g, w) =>
    g.node('ConvTranspose', [input(g, [1, 1, 4, 4]), w(1, 1, 2, 2)], { strides: [300, 300] }),
  );
  expect(await reasons(proto)).toEqual([expect.stringContaining('over 16 times as many')]);
});
