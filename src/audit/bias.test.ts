// The integer that a channel's accumulator would start from.
import { describe, expect, it } from 'vitest';
import { audit, bytes, dequantized, ones, operandsOf } from './testing/products';
import { MS, QONNX } from './testing/schemes';

const floats = (t, values, dims = [values.length]) => t.c('float32', values, dims);

describe('an operator’s own bias', () => {
  /** Two channels of two inputs, whose sums count in units of 1/8 and 1. */
  const codes = (bias, attributes = {}, input = (t) => dequantized(t, t.x('int8'), 0.5)) =>
    operandsOf((t) => {
      const w = t.op('DequantizeLinear', [t.c('int8', [1, 1, 1, 1], [2, 2]), floats(t, [0.25, 2])]);
      return t.op('Gemm', [input(t), w, bias(t)], attributes);
    }).bias;

  it.each([
    ['nothing', () => '', [0, 0]],
    ['floats, to the even code', (t) => floats(t, [0.3125, -3.5]), [2, -4]],
    ['a row with a zero', (t) => floats(t, [0, 3], [1, 2]), [0, 3]],
    ['one number', (t) => t.f(3), [24, 3]],
    ['a constant behind a node', (t) => t.op('Identity', [floats(t, [1, 1])]), [8, 1]],
    ['32-bit codes', (t) => dequantized(t, t.c('int32', [100_000, -6], [2]), 0.5), [400_000, -3]],
    ['quantized floats', (t) => dequantized(t, t.op('QuantizeLinear', [floats(t, [2.9, 999]), t.f(2)]), 2), [16, 510]],
    ['a Quant', (t) => t.op('Quant', [floats(t, [2.9, 999]), t.f(2), t.f(0), t.f(4)], {}, QONNX), [16, 14]],
    ['64-bit codes', (t) => dequantized(t, t.c('int64', [1, 1], [2])), 'its weight codes are int64'],
    ['a column', (t) => floats(t, [1, 2], [2, 1]), 'its bias is not one number for each channel'],
    ['too many', (t) => floats(t, [1, 2, 3, 4]), 'its bias is not one number for each channel'],
    ['an input', (t) => t.x(), 'its bias is computed at run time, or has a type that cannot be read'],
    ['a large number', (t) => floats(t, [0, 2 ** 51]), [0, 2 ** 51]],
    ['a larger one', (t) => floats(t, [0, -(2 ** 52)]), 'its bias needs more than 53 bits'],
  ])('as %s', (_, bias, expected) => expect(codes(bias)).toEqual(expected));

  it('counts β / α times in a Gemm', () => {
    expect(codes((t) => t.f(4), { alpha: { float: 2 }, beta: { float: 3 } })).toEqual([48, 6]);
  });

  it('has no code under a scale that is found at run time, unless it is 0', () => {
    const dynamic = (t) => t.op('DequantizeLinear', t.op('DynamicQuantizeLinear', [t.x()], {}, '', 3));
    expect(codes((t) => t.f(1), {}, dynamic)).toBe('its bias has no integer code, since its input has no fixed scale');
    expect(codes((t) => t.f(0), {}, dynamic)).toEqual([0, 0]);
  });

  it('is refused if it is damaged', () => {
    const damaged = (t) => t.op('DequantizeLinear', [t.c('int32', [1, 1], [2]), floats(t, [1, 1, 1])], { axis: 0 });
    expect(() => codes(damaged)).toThrow('has a wrong shape');
  });

  it('is a code already in QGemm, whose α scales it with the sum', () => {
    const write = (t) => {
      const inputs = [t.x('int8'), t.f(3), '', t.c('int8', 1, [1, 1]), t.f(5), '', t.c('int32', 40, [1])];
      return t.op('QGemm', inputs, { alpha: { float: 2 } }, MS);
    };
    expect(operandsOf(write).bias).toEqual([40]);
  });
});

describe('an Add after a product', () => {
  /** The largest sum from the bias. Each product has one weight of 1 for each channel, and so reaches 255 by itself. */
  const largest = (write) => audit(write, { accumulatorStart: 'bias' }).layers[0].max;
  const matMul = (t, dims = [1, 2]) => t.op('MatMul', [bytes(t), ones(t, dims)]);

  it('is the bias, on either side', () => {
    expect(largest((t) => t.op('Add', [matMul(t), floats(t, [5, 1000])]))).toBe(1255);
    expect(largest((t) => t.op('Add', [floats(t, [5, 1000]), matMul(t)]))).toBe(1255);
  });

  it('is the bias of every matrix of a stack', () => {
    expect(largest((t) => t.op('Add', [matMul(t, [3, 1, 2]), floats(t, [5, 1000])]))).toBe(1255);
  });

  it.each([
    [[2, 1, 1], 1255],
    [[1, 2, 1, 1], 1255],
    [[2, 1], 255],
    [[2], 255],
  ])('of shape %j takes a ConvInteger to %i', (dims, sum) => {
    const conv = (t) => t.op('ConvInteger', [t.x('uint8'), t.c('int8', [1, 1], [2, 1, 1, 1])]);
    expect(largest((t) => t.op('Add', [conv(t), t.c('int32', [5, 1000], dims)]))).toBe(sum);
  });

  it.each([
    ['adds an activation', (t) => t.op('Add', [matMul(t), t.x()])],
    ['adds a table', (t) => t.op('Add', [matMul(t), floats(t, [9, 9, 9, 9], [2, 2])])],
    ['is a Mul', (t) => t.op('Mul', [matMul(t), t.f(9)])],
    ['is not the only reader', (t) => [matMul(t)].flatMap((y) => [y, t.op('Add', [y, t.f(9)])])],
    ['follows a Gemm', (t) => t.op('Add', [t.op('Gemm', [bytes(t), ones(t)]), t.f(9)])],
  ])('is no bias if it %s', (_, write) => expect(largest(write)).toBe(255));

  it.each([
    ['MatMulIntegerToFloat', MS, (t, w) => [t.x('uint8'), w, t.f(1), t.f(1)]],
    ['DynamicQuantizeMatMul', MS, (t, w) => [t.x(), w, t.f(1)]],
    ['QLinearMatMul', '', (t, w) => [t.x('uint8'), t.f(1), '', w, t.f(1), '', t.f(1), t.c('uint8', 0)]],
  ])('is no part of the sum that %s has scaled', (type, domain, inputs) => {
    const product = (t) => t.op(type, inputs(t, t.c('int8', [0, 0, 0, 1], [2, 2])), {}, domain);
    expect(largest((t) => t.op('Add', [product(t), t.f(9)]))).toBe(255);
    expect(operandsOf(product).bias).toEqual([0, 0]);
  });
});
