import { expect, test } from 'vitest';
import { makeNode } from '../onnx/nodes';
import { auditProto } from './audit';
import { modelOf } from './testing/schemes';

const audit = (proto) => auditProto(proto, 'q.onnx', { accumulator: 16 });
const repeat = (count, start, step) => Array.from({ length: count }).reduce((value) => step(value), start);
const dequantized = ({ c, f, op, x }, change, slot) => {
  const codes = [x('int8'), c('int8', [1, 2], [2, 1])];
  codes[slot] = change(codes[slot]);
  return op(
    'MatMul',
    codes.map((each) => op('DequantizeLinear', [each, f(1)])),
  );
};

test.each([
  ['Clip', 0],
  ['Clip', 1],
  ['Identity', 0],
  ['Identity', 1],
])('a long chain of %s before operand %i is not followed', (type, slot) => {
  const through = (count) =>
    audit(modelOf((t) => dequantized(t, (codes) => repeat(count, codes, (value) => t.op(type, [value])), slot)));
  expect(through(8).layers).toHaveLength(1);
  expect(through(100)).toMatchObject({
    safe: false,
    notCovered: [{ reason: expect.stringContaining('more than 64 nodes') }],
  });
});

test('an empty bound of a Clip proves nothing', () => {
  const proto = modelOf((t) => dequantized(t, (codes) => t.op('Clip', [codes, t.c('int8', [], [0])]), 0));
  expect(audit(proto).notCovered[0].reason).toContain('not a number');
});

test('a product without an output is refused', () => {
  const proto = modelOf((t) => dequantized(t, (codes) => codes, 0));
  proto.graph.node.push(makeNode('MatMul', proto.graph.node.at(-1).input, []));
  expect(() => audit(proto)).toThrow('q.onnx: the node "MatMul" has no output');
});

test('one weight cannot serve thousands of products', () => {
  const proto = modelOf(({ c, op, x }) => {
    const w = c('int8', Array(2 ** 18).fill(1), [512, 512]);
    return repeat(1100, x('int8'), (value) => op('MatMulInteger', [value, w]));
  });
  expect(() => audit(proto)).toThrow('q.onnx: its layers share');
});
