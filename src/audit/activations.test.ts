// The codes that a product's input can take.
import { describe, expect, it } from 'vitest';
import { makeValueInfo } from '../onnx/builder';
import { DataType, makeTensor, tensorFrom } from '../onnx/tensors';
import { auditProto } from './audit';
import { audit, bytes, dequantized, FLOAT8, ones, operandsOf, rawByte } from './testing/products';
import { modelOf, MS } from './testing/schemes';

/** [low, high, and the two ends of the zero point], or the reason. */
function endsOf(write) {
  const read = operandsOf(write);
  return read.input ? [read.input.low, read.input.high, read.input.zeroPoint.low, read.input.zeroPoint.high] : read;
}
const ofFloats = (input) => endsOf((t) => t.op('MatMul', [input(t), ones(t)]));
const ofCodes = (codes, zero = () => '') =>
  endsOf((t) => t.op('MatMulInteger', [codes(t), t.c('int8', 1, [1, 1]), zero(t)]));

const [INT8, UINT8] = [
  [-128, 127, 0, 0],
  [0, 255, 0, 0],
];
const [FLOAT, UNTYPED] = ['its activations are not integers', 'its activation codes are not of a known integer type'];
const quantized = (t, zero, attributes?) => t.op('QuantizeLinear', [t.x(), t.f(1), ...zero], attributes);
const requantized = (type, domain?) => (t) =>
  t.op(type, [...Array.from({ length: 7 }, () => t.x('uint8')), t.c('int8', 0)], {}, domain);

describe('the type of the codes', () => {
  it.each([
    ['an int16 input', (t) => t.x('int16'), [-32768, 32767, 0, 0]],
    ['an int32 input', (t) => t.x('int32'), UNTYPED],
    ['QuantizeLinear by default', (t) => quantized(t, []), UINT8],
    ['its zero point', (t) => quantized(t, [t.c('uint16', 9)]), [0, 65535, 0, 0]],
    ['its int4 output_dtype', (t) => quantized(t, [], { output_dtype: DataType.INT4 }), [-8, 7, 0, 0]],
    ['its uint2 output_dtype', (t) => quantized(t, [], { output_dtype: DataType.UINT2 }), [0, 3, 0, 0]],
    ['its float8 zero point', (t) => quantized(t, [rawByte(t, FLOAT8)]), UNTYPED],
    ['its zero point behind a Reshape', (t) => quantized(t, [t.op('Reshape', [t.c('int8', 0), t.x('int64')])]), INT8],
    [
      'its zero point in a Constant',
      (t) => quantized(t, [t.op('Constant', [], { value: { tensor: makeTensor('', tensorFrom('int8', [0], [])) } })]),
      INT8,
    ],
    ['a Constant that is no tensor', (t) => quantized(t, [t.op('Constant', [], { value_int: 0 })]), UNTYPED],
    ['a Constant without its tensor', (t) => quantized(t, [t.op('Constant', [], { value: 0 })]), UNTYPED],
    [
      'an attribute of another operator',
      (t) =>
        t.op('ConstantOfShape', [t.x('int64')], { value: { tensor: makeTensor('', tensorFrom('float32', [0], [1])) } }),
      UNTYPED,
    ],
    ['a Cast', (t) => t.op('Cast', [t.x('uint8')], { to: DataType.INT8 }), INT8],
    ['QLinearConv', requantized('QLinearConv'), INT8],
    ['QLinearMatMul', requantized('QLinearMatMul'), INT8],
    ['QLinearConvTranspose', requantized('QLinearConvTranspose', 'vendor'), UNTYPED],
    ['an operator with a like name', requantized('NhwcQLinearConv', 'vendor'), UNTYPED],
  ])('from %s', (_, codes, ends) => expect(ofCodes(codes)).toEqual(ends));

  it('is that of the reader’s zero point where the producer is unknown', () => {
    const unknown = (t) => t.op('QLinearAdd', [t.x('int8')], {}, MS);
    expect(ofCodes(unknown)).toBe(UNTYPED);
    expect(ofCodes(unknown, (t) => t.c('int8', 5))).toEqual([-128, 127, 5, 5]);
  });

  it('may be stated by the graph, beside values of no type or of another kind', () => {
    const proto = modelOf((t) => t.op('MatMulInteger', [t.op('Neg', [t.x('int8')]), t.c('int8', 1, [1, 1])]));
    const sequence = makeValueInfo('sequence', 'int8');
    sequence.type.tensorType = undefined;
    proto.graph.valueInfo.push(makeValueInfo('Neg', 'int8'), makeValueInfo('untyped', null), sequence);
    expect(auditProto(proto, 'q.onnx', {}).layers).toMatchObject([{ min: -128, max: 127 }]);
  });
});

it.each([
  [
    [-5, 9],
    [-5, 9],
  ],
  [
    [null, 9],
    [-128, 9],
  ],
  [[-5], [-5, 127]],
  // Clip gives its upper bound when the bounds cross.
  [
    [9, 3],
    [3, 3],
  ],
])('a Clip to %j leaves %j', (bounds, ends) => {
  const clipped = (t) => t.op('Clip', [t.x('int8'), ...bounds.map((bound) => (bound ? t.c('int8', bound) : ''))]);
  expect(ofCodes(clipped)).toEqual([...ends, 0, 0]);
});

it('a Clip needs both of its bounds as numbers', () => {
  expect(ofCodes((t) => t.op('Clip', [t.x('int8'), t.x('int8')]))).toMatch(/^its clipping bound is computed at run/);
  expect(ofCodes((t) => t.op('Clip', [t.x('int8'), '', t.c('int8', [], [0])]))).toMatch(/Clip is not a number$/);
});

describe('between the quantizer and the product', () => {
  const through = (type, attributes?) => ofFloats((t) => t.op(type, [bytes(t)], attributes));

  it.each('Identity Transpose Reshape Flatten Squeeze Unsqueeze MaxPool DepthToSpace SpaceToDepth'.split(' '))(
    '%s keeps the codes',
    (type) => expect(through(type)).toEqual(UINT8),
  );

  it.each(['Resize', 'Upsample'])('%s keeps them only if it copies the nearest', (type) => {
    expect(through(type)).toEqual(UINT8);
    expect(through(type, { mode: 'nearest', coordinate_transformation_mode: 'asymmetric' })).toEqual(UINT8);
    expect(through(type, { mode: 'linear' })).toBe(FLOAT);
    expect(through(type, { coordinate_transformation_mode: 'tf_crop_and_resize' })).toBe(FLOAT);
  });

  it('a Cast keeps them only if it gives floats', () => {
    const types = [DataType.FLOAT, DataType.FLOAT16, DataType.INT8];
    expect(types.map((to) => through('Cast', { to }))).toEqual([UINT8, UINT8, FLOAT]);
  });

  it('nothing else does', () => {
    expect(through('AveragePool')).toBe(FLOAT);
    for (const type of ['Mul', 'Slice'])
      expect(through(type)).toBe('its activations are not integers with one scale for each sum');
  });

  it('64 nodes are followed, and no more', () => {
    const chain = (length) => ofFloats((t) => Array.from({ length }).reduce((x) => t.op('Identity', [x]), bytes(t)));
    expect([chain(64), chain(65)]).toEqual([UINT8, 'an operand passes through more than 64 nodes']);
  });
});

describe('a DequantizeLinear of activations', () => {
  const withParameters = (parameters, domain?) =>
    ofFloats((t) => t.op('DequantizeLinear', [t.x('int8'), ...parameters(t)], {}, domain));
  const pair = (t, type, values) => t.c(type, values, [2]);

  it('has one fixed scale and one zero point, however often they are repeated', () => {
    const listed = (scales, zeros) => withParameters((t) => [pair(t, 'float32', scales), pair(t, 'int8', zeros)]);
    expect(listed([2, 2], [3, 3])).toEqual([-128, 127, 3, 3]);
    expect(listed([2, 4], [3, 3])).toBe('its activations have more than one scale');
    expect(listed([2, 2], [3, 4])).toBe('its activations have more than one zero point');
    expect(withParameters((t) => [t.x()])).toMatch(/^its activation scale is computed at run time/);
  });

  it('may be ONNX Runtime’s own', () => {
    expect([MS, 'vendor'].map((domain) => withParameters((t) => [t.f(1)], domain))).toEqual([INT8, FLOAT]);
  });

  it('may take all three outputs of DynamicQuantizeLinear', () => {
    const dynamic = (t) => t.op('DequantizeLinear', t.op('DynamicQuantizeLinear', [t.x()], {}, '', 3));
    expect(ofFloats(dynamic)).toEqual([0, 255, 0, 255]);
  });
});

it('a zero point spans its rows’ values, or its type if it is found at run time', () => {
  const withZero = (zero) => ofCodes((t) => t.x('int8'), zero);
  expect(withZero((t) => t.c('int8', [4, -7, 9, 0], [4]))).toEqual([-128, 127, -7, 9]);
  expect(withZero((t) => t.x('int8'))).toEqual([-128, 127, -128, 127]);
  expect(withZero((t) => t.x())).toMatch(/^its zero point is computed at run time/);
  expect(withZero((t) => t.c('float32', [1, 1.5], [2]))).toBe('its activations’ zero point is not an integer');
});

it('DynamicQuantizeMatMul makes bytes with any zero point', () => {
  const write = (t) => t.op('DynamicQuantizeMatMul', [t.x(), t.c('int8', 1, [1, 1]), t.f(1)], {}, MS);
  expect(endsOf(write)).toEqual([0, 255, 0, 255]);
});

describe('a convolution’s padding', () => {
  /** Codes from −2 to 3, times one weight of 1. */
  function sums(zero, attributes, type = 'Conv') {
    const [{ min, max }] = audit((t) => {
      const [codes, z] = [t.op('Clip', [t.x('int8'), t.c('int8', -2), t.c('int8', 3)]), t.c('int8', zero)];
      const w = t.c('int8', 1, [1, 1, 1]);
      if (type === 'ConvInteger') return t.op(type, [codes, w, z], attributes);
      return t.op(type, [t.op('DequantizeLinear', [codes, t.f(1), z]), dequantized(t, w)], attributes);
    }).layers;
    return [min, max];
  }

  it.each([{ pads: [0, 1] }, { auto_pad: 'SAME_UPPER' }, { auto_pad: 'SAME_LOWER' }])(
    'by %j has the zero point as its code',
    (attributes) => {
      expect(sums(100, attributes)).toEqual([-2, 100]);
      expect(sums(-100, attributes, 'ConvInteger')).toEqual([-100, 3]);
    },
  );

  it.each([{}, { pads: [0, 0] }, { auto_pad: 'VALID' }])('is absent with %j', (attributes) => {
    expect(sums(100, attributes)).toEqual([-2, 3]);
  });
});
