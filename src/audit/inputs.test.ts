// Scales that are found at run time, and rotations.
import { describe, expect, it } from 'vitest';
import { DataType } from '../onnx/tensors';
import { audit, bytes, ones, operandsOf } from './testing/products';

describe('codes times a scale from the input', () => {
  const axes = (t, list) => t.c('int64', list, [list.length]);
  const over = (list, attributes?) => (t) => t.op('ReduceMax', [t.x(), axes(t, list)], attributes);
  const cast = (t, to = DataType.FLOAT) => t.op('Cast', [t.x('int8')], { to });
  function read(input, [type, attributes, dims] = ['MatMul']) {
    const operands = operandsOf((t) => t.op(type, [input(t), ones(t, dims)], attributes));
    return operands.input ?? operands;
  }
  const scaled = (scale, product?) => read((t) => t.op('Mul', [cast(t), scale(t)]), product);
  const CODES = { low: -128, high: 127, zeroPoint: { low: 0, high: 0 } };
  const CHANGES = 'its activation scale may change inside a sum';

  it.each([
    [['MatMul'], [-1], [0]],
    [['MatMul', { transA: 1 }], [-1], [0]],
    [['Gemm'], [-1], [0]],
    [['Gemm', { transA: 1 }], [0], [-1]],
    [
      ['Conv', {}, [1, 1, 1, 1]],
      [1, 2, 3],
      [0, 1, 2],
    ],
  ])('%j has one scale for each sum after a reduction over %j, not %j', (product, summed, other) => {
    expect([summed, other].map((list) => scaled(over(list), product))).toEqual([CODES, CHANGES]);
  });

  it.each(['Mul', 'Div', 'Max', 'Min'])('a %s by single numbers keeps that', (type) => {
    const by = (operands) => scaled((t) => t.op(type, [over([-1])(t), ...operands(t)]));
    expect(by((t) => [t.f(2)])).toEqual(CODES);
    expect(by((t) => [t.f(2), t.c('float32', [1, 2], [2])])).toBe(CHANGES);
    expect(by((t) => [t.x()])).toBe(CHANGES);
  });

  it.each([
    ['is an input', (t) => t.x()],
    ['goes through another operator', (t) => t.op('Tile', [over([-1])(t)])],
    ['comes from another operator', (t) => t.op('Unsqueeze', [t.x(), axes(t, [-1])])],
    ['drops its axis', over([-1], { keepdims: 0 })],
    ['names no axes', (t) => t.op('ReduceMax', [t.x()])],
    ['has axes from an input', (t) => t.op('ReduceMax', [t.x(), t.x('int64')])],
    ['has axes that are floats', (t) => t.op('ReduceMax', [t.x(), t.c('float32', -1, [1])])],
  ])('is not trusted if it %s', (_, scale) => expect(scaled(scale)).toBe(CHANGES));

  it('must be a Mul of a Cast to float, right before the product', () => {
    const times = (t, left, type = 'Mul') => t.op(type, [left, over([-1])(t)]);
    const inputs = [
      (t) => t.op('Transpose', [times(t, cast(t))]),
      (t) => times(t, cast(t, DataType.INT32)),
      (t) => times(t, t.op('Neg', [t.x('int8')], { to: DataType.FLOAT })),
    ];
    for (const input of inputs) expect(read(input)).toMatch(/not integers with one scale/);
    expect(read((t) => times(t, cast(t), 'Add'))).toBe('its activations are not integers');
  });
});

describe('a Hadamard rotation', () => {
  const H2 = [1, 1, 1, -1];
  const H4 = [1, 1, 1, 1, 1, -1, 1, -1, 1, 1, -1, -1, 1, -1, -1, 1];
  const REASON = 'it is a Hadamard rotation, done in float, and not a layer';
  const rotates = (values, dims, type = 'float32', product = 'MatMul') =>
    audit((t) => t.op(product, [t.x(), t.c(type, values, dims)])).notCovered[0].reason === REASON;

  it('is listed, at any scale and on either side, but counts for nothing', () => {
    const { notCovered, coverage, verdict } = audit((t) => {
      const h = t.c(
        'float32',
        H4.map((sign) => -sign / 2),
        [4, 4],
      );
      return [t.op('MatMul', [h, t.x()]), t.op('MatMul', [bytes(t), ones(t)])];
    });
    expect([verdict, notCovered]).toEqual(['safe', [{ name: 'MatMul', reason: REASON }]]);
    expect(coverage.weights).toEqual({ covered: 1, total: 1 });
    expect(rotates(H2, [2, 2])).toBe(true);
  });

  it.each([
    ['one wrong sign', H4.with(15, -1), [4, 4]],
    ['zeros', [0, 0, 0, 0], [2, 2]],
    ['one number', [1], [1, 1]],
    ['a corner of one', [1, 1, 1, 1, -1, 1, 1, 1, -1], [3, 3]],
    ['half of one', H4.slice(0, 8), [4, 2]],
    ['a stack', H2, [2, 2, 1]],
    ['integers', H2, [2, 2], 'int32'],
    ['doubles', H2, [2, 2], 'float64'],
    ['the weight of a Gemm', H2, [2, 2], 'float32', 'Gemm'],
  ])('is not %s', (_, ...matrix) => expect(rotates(...matrix)).toBe(false));
});
