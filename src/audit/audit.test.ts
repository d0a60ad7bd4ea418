import { create } from '@bufbuild/protobuf';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { StringStringEntryProtoSchema } from '../onnx/generated/onnx_pb';
import { DataType, floatScalar, int64Vector, makePackedTensor, tensorFrom } from '../onnx/tensors';
import { encodeModel } from '../onnx/write';
import { auditFile } from './audit';

/** A file with one product. `move` stands between the weight's DequantizeLinear and the product. */
function qdqFile({ codes, dims, op = 'MatMul', attributes = {}, bits = 8, signed = false, ...more }) {
  const { scale = floatScalar(1), dequantize = {}, zero, move, recipe, packed } = more;
  const g = new GraphBuilder();
  const type = signed ? 'int8' : 'uint8';
  const code = (value) => g.constant('code', tensorFrom(type, [value], []));
  const quantizer = [g.constant('step', floatScalar(0.1)), code(0)];
  let x = g.node('QuantizeLinear', [g.input('x', 'float32', null), ...quantizer]);
  if (bits < 8) x = g.node('Clip', [x, ...inputEnds(bits, signed).map(code)]);
  const weight = packed
    ? g.initializer(makePackedTensor('w', DataType.INT4, dims, Int8Array.from(codes)))
    : g.constant('w', tensorFrom(zero?.type ?? 'int8', codes, dims));
  const parameters = [scale, ...(zero ? [zero] : [])].map((tensor) => g.constant('p', tensor));
  const w = g.node('DequantizeLinear', [weight, ...parameters], dequantize);
  g.output(g.node(op, [g.node('DequantizeLinear', [x, ...quantizer]), move?.(g, w) ?? w], attributes, 'layer'));
  const model = makeModel(g.build());
  if (recipe) model.metadataProps.push(create(StringStringEntryProtoSchema, { key: 'tightbit.recipe', value: recipe }));
  return encodeModel(model);
}

const inputEnds = (bits, signed) => (signed ? [-(2 ** (bits - 1)), 2 ** (bits - 1) - 1] : [0, 2 ** bits - 1]);
const audit = (file, target = {}) => auditFile(qdqFile(file), 'q.onnx', target);
const chunks = (list, size) =>
  Array.from({ length: Math.ceil(list.length / size) }, (_, i) => list.slice(i * size, (i + 1) * size));
const transposed = (rows) => rows[0].map((_, k) => rows.map((row) => row[k]));

/** Ways to store channels [C][K], K even, that all mean the same layer. */
const LAYOUTS = {
  matmul: (W) => ({ codes: transposed(W).flat(), dims: [W[0].length, W.length] }),
  gemm: (W) => ({ codes: W.flat(), dims: [W.length, W[0].length], op: 'Gemm', attributes: { transB: 1 } }),
  conv: (W) => ({ codes: W.flat(), dims: [W.length, 2, 1, W[0].length / 2], op: 'Conv' }),
  channelsLast: (W) => ({
    ...LAYOUTS.conv(W.map((channel) => transposed(chunks(channel, 2)).flat())),
    recipe: '{"tileOrder":"channels-last"}',
  }),
  moved: (W) => ({
    codes: W.flat(),
    dims: [W.flat().length],
    move: (g, w) => g.node('Transpose', [g.node('Reshape', [w, g.constant('shape', int64Vector([W.length, -1]))])]),
  }),
  zeroPoints: (W) => ({
    ...LAYOUTS.matmul(W.map((channel, c) => channel.map((code) => code + 100 + c))),
    scale: tensorFrom(
      'float32',
      W.map((_, c) => c + 1),
      [W.length],
    ),
    zero: tensorFrom(
      'uint8',
      W.map((_, c) => 100 + c),
      [W.length],
    ),
    dequantize: { axis: -1 },
    packed: false,
  }),
};

const layers = fc
  .record({ half: fc.integer({ min: 1, max: 4 }), C: fc.integer({ min: 1, max: 3 }) })
  .chain(({ half, C }) => {
    const channel = fc.array(fc.integer({ min: -8, max: 7 }), { minLength: 2 * half, maxLength: 2 * half });
    return fc.record({
      W: fc.array(channel, { minLength: C, maxLength: C }),
      layout: fc.constantFrom(...Object.keys(LAYOUTS)),
      packed: fc.boolean(),
      bits: fc.integer({ min: 2, max: 8 }),
      signed: fc.boolean(),
      tile: fc.option(fc.integer({ min: 1, max: 9 })),
      accumulator: fc.integer({ min: 4, max: 14 }),
      register: fc.constantFrom('sign-magnitude', 'twos-complement'),
    });
  });

describe('auditFile', () => {
  it('agrees with trying every corner of the input in BigInt', () => {
    const property = fc.property(layers, ({ W, layout, packed, bits, signed, ...target }) => {
      const ends = inputEnds(bits, signed).map(BigInt);
      const tiles = W.flatMap((channel) => chunks(channel, target.tile ?? channel.length));
      const sums = tiles.map((tile) =>
        tile.reduce((all, w) => all.flatMap((s) => ends.map((x) => s + x * BigInt(w))), [0n]),
      );
      const holds = (P) => (sum) =>
        BigInt.asIntN(P, sum) === sum && (target.register === 'twos-complement' || BigInt.asIntN(P, -sum) === -sum);
      const overflowing = sums.filter((tile) => !tile.every(holds(target.accumulator))).length;
      const needed = [...Array(32).keys()].find((P) => P > 0 && sums.flat().every(holds(P)));

      const result = audit({ packed, bits, signed, ...LAYOUTS[layout](W) }, target);
      expect(result).toMatchObject({ safe: overflowing === 0, requiredBits: needed, notCovered: [] });
      expect(result.layers[0]).toMatchObject({
        inputs: W[0].length,
        outputs: W.length,
        min: Math.min(...sums.flat().map(Number)),
        max: Math.max(...sums.flat().map(Number)),
        outerBits: needed + Math.ceil(Math.log2(tiles.length / W.length)),
        accumulators: tiles.length,
        overflowing,
      });
    });
    fc.assert(property, { numRuns: 400 });
  });

  it('rejects a file in which one code was pushed past its budget', () => {
    const cases = fc.tuple(fc.integer({ min: 4, max: 8 }), fc.integer({ min: 1, max: 6 }), fc.nat(47), fc.boolean());
    const property = fc.property(
      cases,
      fc.constantFrom('matmul', 'conv', 'channelsLast'),
      ([bits, extra, at, negative], layout) => {
        const target = { accumulator: bits + extra, tile: 8 };
        const cap = Math.floor((2 ** (target.accumulator - 1) - 1) / (2 ** bits - 1));
        const sign = negative ? -1 : 1;
        // Every tile of 8 spends exactly its budget.
        const codes = Array.from({ length: 48 }, (_, i) => sign * Math.floor((cap + (i % 8)) / 8));
        expect(audit({ bits, ...LAYOUTS[layout](chunks(codes, 16)) }, target).safe).toBe(true);
        codes[at] += sign;
        const pushed = audit({ bits, ...LAYOUTS[layout](chunks(codes, 16)) }, target);
        expect(pushed).toMatchObject({ safe: false, layers: [{ overflowing: 1 }] });
      },
    );
    fc.assert(property);
  });

  it('covers blocked scales only when no tile crosses a block', () => {
    const scale = tensorFrom('float32', [1, 2, 3, 4], [2, 2]);
    const file = { codes: Array(12).fill(1), dims: [6, 2], scale, dequantize: { axis: 0, block_size: 4 } };
    expect(audit(file, { tile: 2 })).toMatchObject({ safe: true, layers: [{ max: 510 }] });
    const notCovered = [{ name: 'layer', reason: 'its weight scale changes inside a tile' }];
    expect(audit(file, { tile: 3 })).toMatchObject({ safe: false, requiredBits: null, notCovered });
  });

  it('takes the register from the caller, then the file, and the ranges from the graph alone', () => {
    const file = {
      codes: [1],
      dims: [1, 1],
      signed: true,
      recipe: '{"register":"twos-complement","activations":"int2"}',
    };
    expect(audit(file).requiredBits).toBe(8);
    expect(audit(file, { register: 'sign-magnitude' }).requiredBits).toBe(9);
    expect(audit({ ...file, recipe: '{' }).requiredBits).toBe(9);
  });

  it('lists the products that it does not cover', () => {
    const g = new GraphBuilder();
    const x = g.input('x', 'float32', null);
    const one = g.constant('one', tensorFrom('float32', [1], [1, 1]));
    const w = g.node('DequantizeLinear', [g.constant('w', tensorFrom('int8', [1], [1, 1])), one]);
    for (const operand of [one, w, x]) g.output(g.node('MatMul', [x, operand]));
    g.output(g.node('ConvTranspose', [x, w]));
    const { safe, notCovered } = auditFile(encodeModel(makeModel(g.build())), 'f.onnx', { accumulator: 32 });
    expect(safe).toBe(false);
    expect(notCovered.map(({ reason }) => reason)).toEqual([
      'its weights are not integers',
      'its activations are not integers',
      'it multiplies two activations',
      'the audit does not look inside ConvTranspose',
    ]);
  });
});
