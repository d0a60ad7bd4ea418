// Names inside bodies and functions.
import { expect, it } from 'vitest';
import { makeValueInfo } from '../onnx/builder';
import { makeNode } from '../onnx/nodes';
import { makeTensor, tensorFrom } from '../onnx/tensors';
import { auditProto } from './audit';
import { audit, body, localFunction } from './testing/products';
import { modelOf } from './testing/schemes';

const weight = (name, code) => makeTensor(name, tensorFrom('int8', [code], [1, 1]));
const product = (...inputs) => makeNode('MatMulInteger', inputs, ['y']);
const largest = ({ layers }) => layers.map(({ name, max }) => [name, max]);

it('a body’s own weight hides the outer one, and the other body’s', () => {
  const result = audit((t) => {
    const [x, w] = [t.x('uint8'), t.g.initializer(weight('w', 1))];
    const branch = (initializer) => body([product(x, w, '')], ['y'], [], { initializer });
    const choose = (then_branch, else_branch) => t.op('If', [t.x('bool')], { then_branch, else_branch });
    return [choose(branch([weight(w, 2)]), branch([weight(w, 3)])), choose(branch([]), body([], [x]))];
  });
  expect(largest(result)).toEqual([
    ['y', 510],
    ['y', 765],
    ['y', 255],
  ]);
});

it('a body’s input hides an outer weight, and has the type that the body states', () => {
  const result = audit((t) => {
    const w = t.g.initializer(weight('w', 1));
    const nodes = [makeNode('Neg', ['codes'], ['negated']), product('negated', w)];
    const typed = body(nodes, ['y'], ['codes'], { valueInfo: [makeValueInfo('negated', 'int16')] });
    const hiding = body([product(t.x('uint8'), w)], ['y'], [w]);
    return [typed, hiding].map((each) => t.op('Scan', [t.x('int16')], { body: each }));
  });
  expect(largest(result)).toEqual([['y', 32767]]);
  expect(result.notCovered).toEqual([{ name: 'y', reason: 'it multiplies two activations', integer: true }]);
});

it('an omitted output does not give a name to an omitted input', () => {
  const result = audit((t) => {
    const nodes = [makeNode('MaxPool', [t.x('uint8')], ['pooled', '']), product('pooled', t.c('int8', 1, [1, 1]), '')];
    return t.op('If', [t.x('bool')], { then_branch: body(nodes, ['y']) });
  });
  expect(largest(result)).toEqual([['y', 255]]);
});

it('a name that nothing defines is not an omitted input', () => {
  const { notCovered } = audit((t) => t.op('MatMulInteger', [t.x('uint8'), t.c('int8', 1, [1, 1]), '', 'missing']));
  expect(notCovered).toMatchObject([{ reason: expect.stringContaining('its zero point'), integer: true }]);
});

it('what an If gives is no constant', () => {
  const chosen = (t) => t.op('If', [t.c('bool', 1)], { then_branch: body([], [t.c('int8', 1, [1, 1])]) });
  const { notCovered } = audit((t) => t.op('MatMulInteger', [t.x('uint8'), chosen(t)]));
  expect(notCovered).toMatchObject([{ reason: 'it multiplies two activations' }]);
});

it('an initializer that is listed as an input is still a weight', () => {
  const proto = modelOf((t) => t.op('MatMulInteger', [t.x('uint8'), t.g.initializer(weight('w', 2))]), 10);
  proto.graph.input.push(makeValueInfo('w', 'int8'));
  expect(largest(auditProto(proto, 'q.onnx', {}))).toEqual([['MatMulInteger', 510]]);
});

it('a function is audited at each call', () => {
  const proto = modelOf((t) =>
    [1, 2].map((code) => t.op('Layer', [t.x('uint8'), t.c('int8', code, [1, 1])], {}, 'local')),
  );
  proto.functions.push(localFunction('Layer', [product('a', 'b')]));
  expect(largest(auditProto(proto, 'q.onnx', {}))).toEqual([
    ['Layer', 255],
    ['Layer_2', 510],
  ]);
});
