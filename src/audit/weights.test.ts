// Weight codes as DequantizeLinear and the integer operators define them, channel by channel.
import { describe, expect, it } from 'vitest';
import { DataType } from '../onnx/tensors';
import { bytes, dequantized, ones, operandsOf } from './testing/products';
import { MS } from './testing/schemes';

const counting = (length, from = 1) => Array.from({ length }, (_, i) => from + i);
const counted = (t, type, dims, from?) =>
  t.c(
    type,
    counting(
      dims.reduce((a, b) => a * b, 1),
      from,
    ),
    dims,
  );
const read = (weight, type = 'MatMul', attributes = {}, options?) =>
  operandsOf((t) => t.op(type, [bytes(t), weight(t)], attributes), options);

describe('the layout', () => {
  const arranged = (type, dims, attributes?, order?) =>
    read((t) => dequantized(t, counted(t, 'int8', dims)), type, attributes, { order });

  it.each([
    ['MatMul', [3], {}, 'channels-last', 3, [1, 2, 3]],
    ['MatMul', [3, 2], { transB: 1 }, 'channels-last', 3, [1, 3, 5, 2, 4, 6]],
    ['MatMul', [2, 2, 2], {}, 'channels-last', 2, [1, 3, 2, 4, 5, 7, 6, 8]],
    ['Gemm', [3, 2], {}, 'channels-first', 3, [1, 3, 5, 2, 4, 6]],
    ['Gemm', [3, 2], { transB: 1 }, 'channels-first', 2, [1, 2, 3, 4, 5, 6]],
    ['Conv', [1, 2, 3], {}, 'channels-first', 6, [1, 2, 3, 4, 5, 6]],
    ['Conv', [1, 2, 2, 2], {}, 'channels-last', 8, [1, 5, 2, 6, 3, 7, 4, 8]],
  ])('of a %s of %j with %j, %s', (type, dims, attributes, order, K, codes) => {
    expect(arranged(type, dims, attributes, order)).toMatchObject({ K, codes, zeroPoints: null });
  });

  it.each([
    ['MatMul', []],
    ['MatMul', [0, 2]],
    ['Gemm', [2]],
    ['Conv', [2, 2]],
  ])('of a %s cannot be %j', (type, dims) => {
    expect(arranged(type, dims)).toBe(`its weights have the shape [${dims.join(', ')}]`);
  });

  it.each([
    ['QLinearMatMul', ''],
    ['MatMulInteger', ''],
    ['MatMulIntegerToFloat', MS],
    ['DynamicQuantizeMatMul', MS],
  ])('of a %s cannot be one number', (type, domain) => {
    const write = (t) => t.op(type, [t.x('int8'), t.c('int8', 1), '', t.c('int8', 1)], {}, domain);
    expect(operandsOf(write)).toBe('its weights have the shape []');
  });

  it('follows a Reshape, a Cast and a Transpose, with the scales and zero points', () => {
    const moved = (shape) => (t) => {
      const parameters = [t.c('float32', [0.5, 0.25, 2, 4], [4]), t.c('int8', [0, 0, 1, 0], [4])];
      const flat = t.op('DequantizeLinear', [t.c('int16', [1, 2, 4, 4097], [4]), ...parameters], { axis: 0 });
      return t.op('Transpose', [t.op('Cast', [t.op('Reshape', [flat, shape(t)])], { to: DataType.FLOAT16 })]);
    };
    expect(read(moved((t) => t.c('int64', [2, -1], [2])))).toMatchObject({
      codes: [1, 2, 3, 4097],
      scales: [0.5, 0.25, 2, 4],
      zeroPoints: [0, 0, 1, 0],
    });
    expect(read(moved((t) => t.c('int64', [3, 3], [2])))).toMatch(/reshaped in a way that cannot be followed$/);
    expect(read(moved((t) => t.x('int64')))).toMatch(/^its weight's shape is computed at run time/);
  });
});

describe('the scales of a DequantizeLinear', () => {
  /** A Conv keeps the stored order. The codes are all 0, and scales and zero points count from 1. */
  const spread = (dims, attributes, zeroDims?) =>
    read((t) => {
      const parameters = [counted(t, 'float32', dims), zeroDims ? counted(t, 'int8', zeroDims) : ''];
      return t.op('DequantizeLinear', [t.c('int8', Array(12).fill(0), [2, 3, 2]), ...parameters], attributes);
    }, 'Conv');

  it.each([
    [[1], { axis: 7 }, Array(12).fill(1)],
    [[2], { axis: 0 }, [1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2]],
    [[3], {}, [1, 1, 2, 2, 3, 3, 1, 1, 2, 2, 3, 3]],
    [[2], { axis: -1 }, [1, 2, 1, 2, 1, 2, 1, 2, 1, 2, 1, 2]],
    [[2, 2, 2], { block_size: 2 }, [1, 2, 1, 2, 3, 4, 5, 6, 5, 6, 7, 8]],
    [[2, 3, 1], { axis: -1, block_size: 2 }, [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6]],
  ])('of shape %j with %j', (dims, attributes, scales) => {
    expect(spread(dims, attributes)).toMatchObject({ scales, zeroPoints: null });
    expect(spread(dims, attributes, dims)).toMatchObject({ scales, zeroPoints: scales, codes: scales.map((z) => -z) });
  });

  it.each([
    [[2], {}],
    [[2], { axis: 3 }],
    [[2, 3, 2], { axis: 3, block_size: 1 }],
    [[3], { block_size: -1 }],
    [[2, 3, 2], { block_size: 2 }],
  ])('cannot be %j with %j', (dims, attributes) => {
    expect(() => spread(dims, attributes)).toThrow('the scale of "DequantizeLinear_2" has a wrong shape');
  });

  it('are as many as its zero points', () => {
    expect(() => spread([3], {}, [2])).toThrow('the zero point of "DequantizeLinear_2" has a wrong shape');
  });
});

describe('the codes', () => {
  const codesOf = (codes) => {
    const operands = read((t) => dequantized(t, codes(t)));
    return operands.codes ?? operands;
  };
  const floats = (t, values) => t.c('float32', values, [values.length]);

  it('of a QuantizeLinear are rounded to even in float32, shifted, and saturated', () => {
    const values = [1, 3, 5, -1, -3, 2.9, 999, -999];
    const shifted = (t) => t.op('QuantizeLinear', [floats(t, values), t.f(2), t.c('int8', 1)]);
    expect(codesOf(shifted)).toEqual([1, 3, 3, 1, -1, 2, 127, -128]);
    // In float64 the quotient is 3.4999999.
    expect(codesOf((t) => t.op('QuantizeLinear', [floats(t, [0.35]), t.f(0.1)]))).toEqual([4]);
  });

  it('go through a Clip', () => {
    const clipped = (low, high) => (t) =>
      t.op('Clip', [t.c('int8', [-9, 2, 9], [3]), ...[low, high].map((bound) => (bound ? t.c('int8', bound) : ''))]);
    expect([clipped(-7, 7), clipped(null, 7), clipped(-7, null)].map(codesOf)).toEqual([
      [-7, 2, 7],
      [-9, 2, 7],
      [-7, 2, 9],
    ]);
  });

  it('are integers of at most 16 bits', () => {
    expect(codesOf((t) => t.c('uint16', 65535, [1]))).toEqual([65535]);
    expect(codesOf((t) => t.c('int32', 1, [1]))).toBe('its weight codes are int32');
    const toFloat8 = (t) => t.op('QuantizeLinear', [floats(t, [1]), t.f(1)], { output_dtype: 17 });
    expect(codesOf(toFloat8)).toBe('its weight codes are not integers');
    expect(read((t) => t.f(1))).toBe('its weights are not integers');
    expect(read((t) => t.op('Relu', [ones(t)]))).toBe('its weights are not integers');
  });

  it.each([
    ['weight', (t) => [t.x('int8'), t.f(1)]],
    ['weight', (t) => [t.op('QuantizeLinear', [t.x(), t.f(1)]), t.f(1)]],
    ['weight scale', (t) => [t.c('int8', 1, [1]), t.x()]],
    ['zero point', (t) => [t.c('int8', 1, [1]), t.f(1), t.x('int8')]],
  ])('need a stored %s', (what, inputs) => {
    expect(read((t) => t.op('DequantizeLinear', inputs(t)))).toBe(
      `its ${what} is computed at run time, or has a type that cannot be read`,
    );
  });
});

describe('the zero points of an integer operator', () => {
  const withZeros = (type, dims, zero) =>
    operandsOf((t) => t.op(type, [t.x('int8'), counted(t, 'int8', dims, 10), '', zero(t)]));
  const listed = (dims) => (t) => counted(t, 'int8', dims);

  it.each([
    ['MatMulInteger', [2, 2], [], [9, 11, 10, 12]],
    ['MatMulInteger', [2, 2], [2], [9, 11, 9, 11]],
    ['MatMulInteger', [2, 2, 2], [2, 1, 2], [9, 11, 9, 11, 11, 13, 11, 13]],
    ['ConvInteger', [2, 1, 2], [2], [9, 10, 10, 11]],
    ['ConvInteger', [2, 1, 2], [1, 2], [9, 9, 11, 11]],
  ])('%s of %j broadcasts %j', (type, dims, zeroDims, codes) => {
    expect(withZeros(type, dims, listed(zeroDims))).toMatchObject({ codes, scales: codes.map(() => 1) });
  });

  it.each([[[3]], [[2, 3]], [[1, 2, 2]]])('cannot be %j', (dims) => {
    expect(() => withZeros('MatMulInteger', [2, 2], listed(dims))).toThrow(
      `the zero point of "MatMulInteger" has the shape [${dims.join(', ')}], which does not fit [2, 2]`,
    );
  });

  it('may be one number of any rank, or absent, but must be stored', () => {
    expect(withZeros('MatMulInteger', [1], listed([1, 1])).codes).toEqual([9]);
    expect(withZeros('MatMulInteger', [1], () => '').codes).toEqual([10]);
    expect(withZeros('MatMulInteger', [1], (t) => t.x('int8'))).toMatch(/^its zero point is computed/);
  });

  it('are read from ONNX Runtime’s own QLinearConv too', () => {
    const write = (t) => {
      const weight = [counted(t, 'int8', [1, 2, 2]), t.f(1), t.c('int8', 5)];
      const output = [t.f(1), t.c('int8', 0), t.c('int32', 77, [1])];
      return t.op('QLinearConv', [t.x('int8'), t.f(1), t.c('int8', 3), ...weight, ...output], {}, MS);
    };
    expect(operandsOf(write)).toMatchObject({
      K: 4,
      codes: [-4, -3, -2, -1],
      bias: [77],
      input: { zeroPoint: { low: 3 } },
    });
  });
});
