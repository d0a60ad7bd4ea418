// A product that goes unchecked spoils the verdict if, and only if, it may multiply integers.
import { describe, expect, it } from 'vitest';
import { makeNode } from '../onnx/nodes';
import { DataType } from '../onnx/tensors';
import { auditProto } from './audit';
import { audit, body, bytes, dequantized, FLOAT8, localFunction, ones, rawByte } from './testing/products';
import { modelOf, MS, QONNX } from './testing/schemes';

/** The verdict on a file with a safe layer and the product of `write`, which must be one that goes unchecked. */
function beside(write, options = {}, functions = []) {
  const proto = Object.assign(
    modelOf((t) => [t.op('MatMul', [bytes(t), ones(t)]), write(t)]),
    { functions },
  );
  const { verdict, notCovered } = auditProto(proto, 'q.onnx', { accumulator: 16, ...options });
  expect(notCovered).toHaveLength(1);
  return verdict;
}
const withInput = (input) => beside((t) => t.op('Einsum', [input(t), ones(t)]));
const chain = (t, length, start) => Array.from({ length }).reduce((x) => t.op('Identity', [x]), start);

it.each(
  `Identity Flatten Squeeze Unsqueeze MaxPool GlobalMaxPool ReduceMax ReduceMin DepthToSpace SpaceToDepth Resize Upsample
  Slice Split Gather GatherElements GatherND Concat Pad Expand Tile Dropout CastLike Relu Clip Min Max Mul Div Neg Abs`.split(
    /\s+/,
  ),
)('codes stay codes through %s, and floats floats', (type) => {
  expect(withInput((t) => t.op(type, [bytes(t)]))).toBe('unproven');
  expect(withInput((t) => t.op(type, [t.x()]))).toBe('safe');
});

it.each(['Round', 'Floor', 'Ceil', 'Sign', 'Quant', 'Trunc', 'MultiThreshold'])('%s makes codes', (type) => {
  expect(withInput((t) => t.op(type, [t.x()], {}, /^[QTM]/.test(type) ? QONNX : ''))).toBe('unproven');
});

const cast = (t, value) => t.op('Cast', [value], { to: DataType.FLOAT });
const branches = (t, name) =>
  t.op('If', [t.x('bool')], { then_branch: body([], [t.x()]), else_branch: body([], [name]) });

it.each([
  ['a Cast of bytes', (t) => cast(t, t.x('uint8'))],
  ['a Cast of clipped codes', (t) => cast(t, t.op('Clip', [t.op('Cast', [t.x()], { to: DataType.INT8 })]))],
  ['a Cast of widened bytes', (t) => cast(t, t.op('Cast', [t.x('uint8')], { to: DataType.INT32 }))],
  ['a Cast of dequantized bytes', (t) => cast(t, bytes(t))],
  ['dequantized int32', (t) => dequantized(t, t.x('int32'))],
  ['dequantized codes of no known type', (t) => dequantized(t, t.op('Neg', [t.x('int8')]))],
  ['a vendor’s DequantizeLinear', (t) => t.op('ExtendedDequantizeLinear', [t.x('int8'), t.f(1)], {}, 'com.amd.quark')],
  ['a number times codes', (t) => t.op('Mul', [t.c('float32', 2, [1]), bytes(t)])],
  ['the larger of a number and codes', (t) => t.op('Max', [t.f(0), bytes(t)])],
  ['codes that Where picks', (t) => t.op('Where', [t.x('bool'), t.f(0), bytes(t)])],
  ['the second part of a Concat', (t) => t.op('Concat', [t.x(), bytes(t)])],
  ['codes out of an If', (t) => branches(t, bytes(t))],
  ['the end of a chain too long to follow', (t) => chain(t, 64, t.x())],
  ['codes whose type is too far to find', (t) => dequantized(t, chain(t, 65, rawByte(t, FLOAT8)))],
])('%s may be codes', (_, input) => expect(withInput(input)).toBe('unproven'));

it.each([
  ['a Cast of floats', (t) => cast(t, t.x('float64'))],
  ['dequantized float8', (t) => dequantized(t, rawByte(t, FLOAT8))],
  ['a LeakyRelu of codes', (t) => t.op('LeakyRelu', [bytes(t)])],
  ['a MaxRoiPool of codes', (t) => t.op('MaxRoiPool', [bytes(t)], {}, 'vendor')],
  ['a number over codes', (t) => t.op('Div', [t.f(1), bytes(t)])],
  ['floats times codes', (t) => t.op('Mul', [t.x(), bytes(t)])],
  ['a row of gains times codes', (t) => t.op('Mul', [t.c('float32', [1, 2], [1, 2]), bytes(t)])],
  ['floats that codes pick', (t) => t.op('Where', [t.op('Cast', [t.x('int8')], { to: DataType.BOOL }), t.x(), t.x()])],
  ['floats out of an If', (t) => branches(t, t.x())],
  ['the end of a chain just short enough', (t) => chain(t, 63, t.x())],
])('%s is float', (_, input) => expect(withInput(input)).toBe('safe'));

it('follows codes into a Loop, and round it', () => {
  const loop = (first, next) => (t) => {
    const product = makeNode('MatMul', ['carried', ones(t)], ['y']);
    const steps = body([product], ['go', next(t), 'y'], ['i', 'go', 'carried']);
    return t.op('Loop', ['', '', first(t)], { body: steps }, '', 2)[1];
  };
  const float = (t) => t.x();
  const verdicts = [loop(bytes, float), loop(float, bytes), loop(float, float)].map((write) => beside(write));
  expect(verdicts).toEqual(['unproven', 'unproven', 'safe']);
});

it.each(['MatMulInteger16', 'QLinearConvTranspose', 'QAttention', 'QOrderedMatMul', 'DynamicQuantizeLSTM'])(
  '%s multiplies integers by its definition',
  (type) => expect(beside((t) => t.op(type, [t.x(), t.x()], {}, MS))).toBe('unproven'),
);

it('so does a plain product of 32-bit or 64-bit integers', () => {
  const centred = (t) => t.op('Sub', [t.op('Cast', [t.x('uint8')], { to: DataType.INT32 }), t.c('int32', 128)]);
  expect(beside((t) => t.op('MatMul', [centred(t), t.c('int32', 1000, [1, 1])]))).toBe('unproven');
  expect(beside((t) => t.op('Gemm', [t.x('int64'), t.x('int64')]))).toBe('unproven');
  expect(beside((t) => t.op('PackedMatMul', [t.x(), t.c('int32', 1, [1, 1])], {}, 'vendor'))).toBe('safe');
});

it('a Q inside a name does not', () => {
  expect(beside((t) => t.op('GQAttention', [t.x(), t.x()], {}, 'vendor'))).toBe('safe');
});

it('a float operand on either side makes a float product', () => {
  expect(beside((t) => t.op('MatMul', [bytes(t), t.c('float32', 1, [1, 1])]))).toBe('safe');
  expect(beside((t) => t.op('MatMul', [t.x(), ones(t)]))).toBe('safe');
});

it('MatMulNBits multiplies integers if its input is codes, or is assumed to be', () => {
  const packed = (input) => (t) =>
    t.op('MatMulNBits', [input(t), t.c('uint8', 0), t.f(1)], { K: 1, N: 1, block_size: 2, bits: 3 }, MS);
  const float = packed((t) => t.x());
  expect([beside(float), beside(float, { activationBits: 8 }), beside(packed(bytes))]).toEqual([
    'safe',
    'unproven',
    'unproven',
  ]);
});

it('a Hadamard matrix is no excuse for a product of integers', () => {
  const hadamard = (t) => cast(t, t.c('int8', [1, 1, 1, -1], [2, 2]));
  expect(audit((t) => t.op('MatMul', [bytes(t), hadamard(t)])).notCovered).toMatchObject([{ integer: true }]);
});

describe('a call that cannot be inlined', () => {
  const step = (type) => makeNode(type, ['a', 'b'], ['y']);
  /** Two functions of one name. */
  function call(node, input = (t) => t.x()) {
    const functions = [localFunction('Block', [step('Add')]), localFunction('Block', [node])];
    const proto = Object.assign(
      modelOf((t) => t.op('Block', [input(t), t.x()], {}, 'local')),
      { functions },
    );
    return auditProto(proto, 'q.onnx', {}).notCovered;
  }
  const FLOAT = { name: 'Block', reason: 'the audit does not look inside local.Block' };

  it('is float in a file without integers', () => expect(call(step('MatMul'))).toEqual([FLOAT]));

  it.each([
    ['in its body', step('MatMulInteger')],
    ['packed in its body', step('MatMulNBits')],
    ['in a branch of its body', makeNode('If', ['a'], ['y'], { then_branch: body([step('Quant')], ['y']) })],
    ['before it', step('MatMul'), bytes],
  ])('is not with integers %s', (_, ...file) => expect(call(...file)).toEqual([{ ...FLOAT, integer: true }]));
});
