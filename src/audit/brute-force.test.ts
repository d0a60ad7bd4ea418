import fc from 'fast-check';
import { expect, it } from 'vitest';
import { chunked } from '../base/collections';
import { auditProto } from './audit';
import { modelOf, QONNX } from './testing/schemes';

const integer = (min, max) => fc.integer({ min, max });
const list = (item, length) => fc.array(item, { minLength: length, maxLength: length });

/** Two channels of four stored weight codes, on inputs of two bits. Scales are powers of two, so bias codes are exact. */
const graphs = fc.record({
  form: fc.constantFrom('MatMul', 'Gemm', 'Conv', 'padded', 'Quant', 'QLinearConv', 'MatMulInteger'),
  stored: list(list(integer(-8, 7), 4), 2),
  weightZeros: fc.oneof(fc.constant([0, 0]), list(integer(-2, 2), 2)),
  bias: list(integer(-70, 70), 2),
  low: fc.constantFrom(0, -2, 1),
  zero: integer(-3, 5),
  tile: fc.option(integer(1, 5)),
  accumulator: integer(4, 9),
  register: fc.constantFrom('sign-magnitude', 'twos-complement'),
  zeroPoints: fc.constantFrom('weights', 'both', 'none'),
  accumulatorStart: fc.constantFrom('zero', 'bias'),
});

function write({ form, stored, weightZeros, bias, low, zero }) {
  return modelOf(({ c, f, op, x }) => {
    const [z, steps, zeros] = [c('int8', zero), [0.25, 2], c('int8', weightZeros, [2])];
    const [scales, byInput] = [c('float32', steps, [2]), stored[0].flatMap((code, k) => [code, stored[1][k]])];
    const b = c(
      'float32',
      bias.map((code, i) => code * 0.5 * steps[i]),
      [2],
    );
    if (form === 'Quant') {
      const values = stored.flatMap((row, i) => row.map((code) => (code - weightZeros[i]) * steps[i]));
      const [s, shift] = [steps, weightZeros].map((each) => c('float32', each, [2, 1]));
      const w = op('Quant', [c('float32', values, [2, 4]), s, shift, f(4)], {}, QONNX);
      return op('Gemm', [op('Quant', [x(), f(0.5), f(zero), f(2)], { signed: Number(low < 0) }, QONNX), w, b], {
        transB: 1,
      });
    }
    const codes = op('Clip', [op('QuantizeLinear', [x(), f(0.5), z]), c('int8', low), c('int8', low + 3)]);
    const [kernel, matrix, wide] = [
      c('int8', stored.flat(), [2, 2, 2]),
      c('int8', byInput, [4, 2]),
      c('int32', bias, [2]),
    ];
    if (form === 'QLinearConv') return op(form, [codes, f(0.5), z, kernel, scales, zeros, f(1), z, wide]);
    if (form === 'MatMulInteger') return op('Add', [wide, op(form, [codes, matrix, z, zeros])]);
    const input = op('DequantizeLinear', [codes, f(0.5), z]);
    const w = (weight, axis) => op('DequantizeLinear', [weight, scales, zeros], { axis });
    if (form === 'MatMul') return op('Add', [op(form, [input, w(matrix, 1)]), b]);
    if (form === 'Gemm')
      return op(form, [
        input,
        w(matrix, 1),
        op('DequantizeLinear', [wide, c('float32', [0.125, 1], [2])], { axis: 0 }),
      ]);
    return op('Conv', [input, w(kernel, 0), b], form === 'padded' ? { pads: [1, 0] } : {});
  });
}

/** Runs the hardware on every input, and notes every value that each register takes. */
function run({ form, stored, weightZeros, bias, zero, tile, zeroPoints, accumulatorStart, ...given }) {
  const low = form === 'Quant' ? Math.min(0, given.low) : given.low;
  const codes = [low, low + 1, low + 2, low + 3, ...(form === 'padded' ? [zero] : [])];
  // A multiplier that is given nothing adds nothing: partial sums, in any order, are sums with some terms left out.
  const choices = [...codes, null];
  const inputs = [0, 1, 2, 3].reduce((all) => all.flatMap((start) => choices.map((code) => [...start, code])), [[]]);
  const [tiles, sums, totals] = [[], new Set(), new Set()];
  stored.forEach((weights, c) => {
    const places = chunked([0, 1, 2, 3], tile ?? 4);
    const own = places.map(() => new Set());
    for (const x of inputs) {
      const term = (k, convention) =>
        x[k] === null
          ? 0
          : (x[k] - (convention === 'both' ? zero : 0)) * (weights[k] - (convention === 'none' ? 0 : weightZeros[c]));
      let sum = 0;
      places.forEach((place, t) => {
        const held = place.reduce(
          (before, k) => before + term(k, zeroPoints),
          t === 0 && accumulatorStart === 'bias' ? bias[c] : 0,
        );
        own[t].add(held);
        sums.add(held).add((sum += held));
      });
      totals.add(x.reduce((before, _, k) => before + term(k, 'both'), bias[c]));
    }
    tiles.push(...own.map((values) => [...values]));
  });
  return { tiles, sums: [...sums], totals: [...sums, ...totals], codes };
}

it('agrees with running every input of tiny graphs, in every convention', () => {
  const property = fc.property(graphs, (graph) => {
    const { accumulator, register, tile, zeroPoints, accumulatorStart } = graph;
    const { tiles, sums, totals, codes } = run(graph);
    const holds = (bits) => (sum) =>
      sum < 2 ** (bits - 1) && -sum < 2 ** (bits - 1) + Number(register === 'twos-complement');
    const bitsOf = (values) => [...Array(20).keys()].find((bits) => bits > 0 && values.every(holds(bits)));
    const overflowing = tiles.filter((values) => !values.every(holds(accumulator))).length;

    const audit = auditProto(write(graph), 'q.onnx', { accumulator, register, tile, zeroPoints, accumulatorStart });
    expect(audit).toMatchObject({
      verdict: overflowing > 0 ? 'unsafe' : 'safe',
      safe: overflowing === 0,
      notCovered: [],
    });
    expect(audit.layers).toMatchObject([
      {
        ...{ min: Math.min(0, ...tiles.flat()), max: Math.max(0, ...tiles.flat()), overflowing },
        ...{ accumulatorBits: bitsOf(tiles.flat()), sumBits: bitsOf(sums), totalBits: bitsOf(totals) },
      },
    ]);
    if (overflowing === 0) return void expect(audit.witness).toBeUndefined();
    const { channel, firstInput, start, inputs, weights, sum } = audit.witness;
    const size = tile ?? 4;
    const stored = graph.stored[channel].slice(firstInput, firstInput + size);
    expect(weights).toEqual(stored.map((code) => code - (zeroPoints === 'none' ? 0 : graph.weightZeros[channel])));
    expect(start).toBe(firstInput === 0 && accumulatorStart === 'bias' ? graph.bias[channel] : 0);
    expect(inputs.reduce((before, x, i) => before + x * weights[i], start)).toBe(sum);
    expect([0, ...codes.map((code) => code - (zeroPoints === 'both' ? graph.zero : 0))]).toEqual(
      expect.arrayContaining(inputs),
    );
    expect(tiles[channel * Math.ceil(4 / size) + firstInput / size]).toContain(sum);
    expect(bitsOf([sum])).toBe(audit.requiredBits);
  });
  fc.assert(property, { numRuns: 1500, seed: 1 });
});
