import { create } from '@bufbuild/protobuf';
import { expect, test } from 'vitest';
import { modelFromProto } from '../../model/from-proto';
import { buildProto, difference, randomTensor, runOnce } from '../../model/testing/graphs';
import { withFields } from '../codec';
import { AttributeProtoSchema, FunctionProtoSchema, OperatorSetIdProtoSchema } from '../generated/onnx_pb';
import { makeAttribute, makeNode } from '../nodes';

const opsetImport = Object.entries({ '': 21n, local: 1n }).map(([domain, version]) =>
  create(OperatorSetIdProtoSchema, { domain, version }),
);
const call = (...parts: Parameters<typeof makeNode>) => withFields(makeNode(...parts), { domain: 'local' });
const define = (name, node, more = {}) =>
  create(FunctionProtoSchema, { name, domain: 'local', input: ['x', 'w'], output: ['y'], node, opsetImport, ...more });

function calling(name, functions) {
  const proto = buildProto((g, w) => {
    g.add(call(name, [g.input('x', 'float32', ['n', 4]), w(4, 4)], ['t']));
    return g.node('MatMul', ['t', w(4, 2)]);
  });
  return withFields(proto, { functions, opsetImport });
}

test('layers inside nested functions are found, and the runtime gives the same outputs', async () => {
  const slope = makeAttribute('slope', { float: 0.5 });
  const attribute = [create(AttributeProtoSchema, { name: 'alpha', refAttrName: 'slope', type: slope.type })];
  const dense = [makeNode('MatMul', ['x', 'w'], ['t']), withFields(makeNode('LeakyRelu', ['t'], ['y']), { attribute })];
  const source = calling('Twice', [
    define('Dense', dense, { attributeProto: [slope] }),
    define('Twice', [call('Dense', ['x', 'w'], ['t'], { slope: { float: 0.25 } }), call('Dense', ['t', 'w'], ['y'])]),
  ]);
  const model = modelFromProto(source, 'a', 0);
  expect(model.layers.map(({ role }) => role)).toEqual(['body', 'body', 'head']);
  expect([model.skipped, model.proto.functions]).toEqual([[], []]);
  const inputs = { x: randomTensor([8, 4]) };
  expect(difference(await runOnce(model.proto, inputs), await runOnce(source, inputs))).toBeLessThan(1e-6);
});

test('functions that go round in a circle, or double at each level, are refused', () => {
  const twice = (name, inner) => define(name, [call(inner, ['x', 'w'], ['t']), call(inner, ['t', 'w'], ['y'])]);
  expect(() => modelFromProto(calling('f', [twice('f', 'f')]), 'a', 0)).toThrow('more than 64 levels deep');
  const chain = Array.from({ length: 30 }, (_, level) => twice(`f${level}`, `f${level + 1}`));
  expect(() => modelFromProto(calling('f0', chain), 'a', 0)).toThrow('expand to over 262,144 nodes');
});
