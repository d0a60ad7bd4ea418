import { create } from '@bufbuild/protobuf';
import { expect, test } from 'vitest';
import { InputError } from '../base/errors';
import { buildProto } from '../model/testing/graphs';
import { GraphBuilder } from './builder';
import { decodeModel } from './codec';
import { constantResolver } from './constants';
import { TensorProtoSchema } from './generated/onnx_pb';
import { makeNode } from './nodes';
import { DataType, int64Vector, makePackedTensor, makeTensor, readTensor, tensorFrom } from './tensors';
import { encodeModel } from './write';

test('what is not ONNX is refused by name', () => {
  const whole = encodeModel(buildProto((g, w) => g.node('Relu', [w(64)])));
  expect(encodeModel(decodeModel(whole, 'a.onnx'))).toEqual(whole);
  for (const bytes of [new Uint8Array(), new TextEncoder().encode('<html></html>'), whole.subarray(0, 100)]) {
    expect(() => decodeModel(bytes, 'a.onnx')).toThrow(InputError);
    expect(() => decodeModel(bytes, 'a.onnx')).toThrow(/^a\.onnx: /);
  }
});

test.each([
  [DataType.INT4, [-8, 7, -1], [0x78, 0x0f]],
  [DataType.UINT4, [15, 1, 8], [0x1f, 0x08]],
  [DataType.INT2, [-2, 1, 0, -1, 1], [0b11000110, 0b01]],
])('type %i packs the first element lowest', (type, codes, bytes) => {
  const proto = makePackedTensor('t', type, [codes.length], Int8Array.from(codes));
  expect([...proto.rawData]).toEqual(bytes);
  expect([...readTensor(proto).data]).toEqual(codes);
  expect(() => makePackedTensor('t', type, [1], Int8Array.of(16))).toThrow(RangeError);
});

test('tensors are read from typed fields, and from raw bytes at any alignment', () => {
  const tensor = tensorFrom('float32', [1.5, -2], [2]);
  const proto = makeTensor('t', tensor);
  expect(readTensor(proto).data.buffer).toBe(tensor.data.buffer);
  proto.rawData = Uint8Array.of(0, ...proto.rawData).subarray(1);
  expect(readTensor(proto)).toEqual(tensor);
  const typed = create(TensorProtoSchema, { dims: [2n], dataType: DataType.FLOAT, floatData: [1.5, -2] });
  expect(readTensor(typed)).toEqual(tensor);
  typed.floatData.pop();
  expect(() => readTensor(typed)).toThrow(/does not match its shape/);
});

test('constants are followed through Cast, Reshape, Transpose and Identity only', () => {
  const g = new GraphBuilder();
  const literal = g.node('Constant', [], { value: { tensor: makeTensor('', int64Vector([1, 2, 3, 4, 5, 6])) } });
  const floats = g.node('Cast', [literal], { to: DataType.FLOAT });
  const matrix = g.node('Reshape', [floats, g.constant('shape', int64Vector([2, -1]))]);
  const moved = g.node('Identity', [g.node('Transpose', [matrix])]);
  g.output(g.node('Relu', [moved]));
  const constant = constantResolver(g.build());
  expect(constant(moved)).toEqual(tensorFrom('float32', [1, 4, 2, 5, 3, 6], [3, 2]));
  expect(constant('Relu')).toBeNull();
});

test('the builder keeps what a subgraph captures, avoids its names and drops the rest', () => {
  const branch = new GraphBuilder();
  branch.output(branch.node('Neg', ['captured'], {}, 'inner'));
  const g = new GraphBuilder();
  const body = { graph: branch.build() };
  g.output(g.node('If', [g.input('flag', 'bool', [])], { then_branch: body, else_branch: body }));
  g.node('Abs', [g.input('x', 'float32', [1])], {}, 'captured');
  g.node('Relu', [g.constant('dead', int64Vector([1]))]);
  const graph = g.build();
  expect(graph.node.map((node) => node.opType)).toEqual(['Abs', 'If']);
  expect(graph.initializer).toEqual([]);
  expect(new GraphBuilder(graph).uniqueName('inner')).toBe('inner_2');
});

test('a cycle is refused', () => {
  const g = new GraphBuilder();
  g.add(makeNode('Relu', ['b'], ['a']));
  g.add(makeNode('Relu', ['a'], ['b']));
  expect(() => g.build()).toThrow(/cycle/);
});
