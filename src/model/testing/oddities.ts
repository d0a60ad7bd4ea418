/** Small models that between them reach every step of loading. */
import { create } from '@bufbuild/protobuf';
import { makeValueInfo } from '../../onnx/builder';
import {
  FunctionProtoSchema,
  GraphProtoSchema,
  StringStringEntryProtoSchema,
  TensorProtoSchema,
  type NodeProto,
  type TensorProto,
} from '../../onnx/generated/onnx_pb';
import { makeNode } from '../../onnx/nodes';
import { DataType, int64Vector, makePackedTensor, makeTensor, tensorFrom } from '../../onnx/tensors';
import { buildProto, randomTensor } from './graphs';
import { tinyCnn, tinyDecoder } from './networks';

export function branch(...node: NodeProto[]) {
  const output = [makeValueInfo(node.at(-1)!.output[0], 'float32')];
  return { graph: create(GraphProtoSchema, { name: 'branch', node, output }) };
}

/** Takes a tensor's data out, and points to where it is to be found. */
export function makeExternal(tensor: TensorProto, entries: Record<string, string>): Uint8Array {
  const { rawData } = tensor;
  const externalData = Object.entries(entries).map(([key, value]) =>
    create(StringStringEntryProtoSchema, { key, value }),
  );
  Object.assign(tensor, { rawData: new Uint8Array(), dataLocation: 1, externalData });
  return rawData;
}

const oldOperators = (opset: number) =>
  buildProto((g, w) => {
    const steps = {
      ImageScaler: { scale: { float: 2 }, bias: { floats: [1, 2] } },
      Crop: { border: [1, 1, 1, 1], scale: [3, 3] },
      Upsample: { scales: { floats: [1, 1, 2, 2] }, mode: 'nearest' },
      Pad: { pads: [0, 0, 1, 1, 0, 0, 1, 1], value: { float: 1 } },
      Slice: { starts: [0], ends: [4], axes: [2] },
      Clip: { min: { float: 0 }, max: { float: 6 } },
      Affine: { alpha: { float: 2 } },
      Dropout: { ratio: { float: 0.5 } },
      Softmax: { axis: 1 },
      ReduceMean: { axes: [2] },
      Split: { split: [1] },
      TopK: { k: 2 },
      Squeeze: { axes: [2] },
    };
    let x = g.node('Conv', [g.input('x', 'float32', ['n', 2, 5, 5]), w(2, 2, 1, 1)], { strides: [1, 1] });
    // The first three are gone, or take other inputs, by opset 10.
    for (const [op, attributes] of Object.entries(steps).slice(opset < 10 ? 0 : 3)) x = g.node(op, [x], attributes);
    x = g.node('Resize', [x, g.constant('scales', tensorFrom('float32', [1, 1, 0.5], [3]))]);
    return g.node('Gemm', [x, w(2, 2), w(2)], { alpha: { float: 2 }, beta: { float: 3 } });
  }, opset);

const rewritten = buildProto((g, w) => {
  const geometry = { strides: [2, 2], dilations: [1, 2], pads: [1, 0, 0, 1], output_padding: [1, 0], group: 2 };
  let x = g.node('ConvTranspose', [g.input('x', 'float32', ['n', 2, 3, 3]), w(2, 1, 2, 2), w(2)], geometry);
  x = g.node('ConvTranspose', [x, w(2, 2, 1, 2)], { strides: [1, 2], output_shape: [4, 4], auto_pad: 'SAME_UPPER' });
  x = g.node('Conv', [x, w(2, 2, 1, 1)], {
    strides: [1, 1],
    dilations: [1, 1],
    pads: [0, 0, 0, 0],
    auto_pad: 'NOTSET',
  });
  return g.node('MatMul', [x, w(2, 4, 2)]);
});

const folded = buildProto((g) => {
  const half = create(TensorProtoSchema, {
    name: 'h',
    dims: [2n, 2n],
    dataType: DataType.FLOAT16,
    int32Data: [1, 2, 3, 4],
  });
  const literal = g.node('Constant', [], { value: { tensor: makeTensor('', randomTensor([4])) } });
  const shape = g.node('Cast', [g.node('Constant', [], { value_floats: { floats: [2, -1] } })], { to: DataType.INT64 });
  const weights = [
    g.initializer(half),
    g.node('Transpose', [g.node('Reshape', [g.node('Identity', [literal]), shape])], { perm: [1, 0] }),
    g.node('Reshape', [literal, g.constant('shape', int64Vector([2, 2]))], { allowzero: 1 }),
    g.node('Cast', [g.initializer(makePackedTensor('p', DataType.INT4, [2, 2], Int8Array.of(1, 2, 3, 4)))], { to: 1 }),
  ];
  return weights.reduce((x, weight) => g.node('MatMul', [x, weight]), g.input('x', 'float32', ['n', 2]));
});

const nested = buildProto((g, w) => {
  const x = g.node('MatMul', [g.input('x', 'float32', [1, 2]), w(2, 2)]);
  const then_branch = branch(makeNode('Softmax', [x], ['a']), makeNode('MatMul', ['a', w(2, 2)], ['b']));
  const else_branch = branch(makeNode('Identity', [x], ['c']));
  const chosen = g.node('If', [g.input('use_cache', 'bool', [1])], { then_branch, else_branch });
  g.input('attention_mask', 'int64', [1, 2]);
  g.input('past_key', 'float32', [1, 2, 'past', 2]);
  g.add(Object.assign(makeNode('Own', [chosen, w(2, 2)], ['own']), { domain: 'local' }));
  g.add(Object.assign(makeNode('ZipMap', ['own'], ['scores']), { domain: 'ai.onnx.ml' }));
  g.output('scores', null);
  return 'own';
}, 12);
nested.functions.push(
  create(FunctionProtoSchema, {
    name: 'Own',
    domain: 'local',
    input: ['a', 'b'],
    output: ['c'],
    node: [makeNode('Unsqueeze', ['a'], ['c'], { axes: [0] })],
    opsetImport: [{ domain: '', version: 12n }],
  }),
);

export const ODDITIES = [
  tinyCnn().proto,
  tinyDecoder().proto,
  oldOperators(7),
  oldOperators(10),
  rewritten,
  folded,
  nested,
];
