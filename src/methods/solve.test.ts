import fc from 'fast-check';
import { expect, test } from 'vitest';
import { onBothBackends } from '../compute/testing/backends';
import { build, flatten } from '../compute/testing/float64';
import { codeRange, dataTypeBound, REGISTERS } from '../numerics/accumulator';
import { bitsOf } from '../numerics/formats';
import { METHODS } from './catalog';
import {
  dequantized,
  outputError,
  randomLayer,
  setting,
  solveTestLayer,
  type Changes,
  type TestLayer,
} from './testing/layers';
import { referenceCodes } from './testing/reference';
import type { Setting, Solution } from './types';

const between = (min: number, max: number) => fc.integer({ min, max });
const shapes = fc.record({ K: between(1, 70), C: between(1, 9), D: between(1, 60), seed: fc.nat() });
const formats = fc.record({ N: between(2, 8), signed: fc.boolean() });
const choices = fc
  .record({
    method: fc.constantFrom(...METHODS),
    bits: between(2, 8),
    tile: fc.option(between(1, 80)),
    register: fc.constantFrom(...REGISTERS),
    constraint: fc.constantFrom('axe', 'hard', 'ep-init'),
    rounding: fc.constantFrom('nearest', 'toward-zero'),
    order: fc.constantFrom('diagonal', 'natural'),
    biasCorrection: fc.boolean(),
    scalePerTile: fc.boolean(),
  })
  .map(({ scalePerTile, ...choice }) => ({
    ...choice,
    groupSize: scalePerTile && choice.method !== 'a2q+' ? choice.tile : null,
  }));

/** Feeds each tile its two worst inputs, in integers of unlimited width. */
function extremes({ codes }: Solution, K: number, { tile, input }: Setting) {
  const C = codes!.length / K;
  const found = { min: 0n, max: 0n };
  for (let c = 0; c < C; c++) {
    for (let start = 0; start < K; start += tile ?? K) {
      let [high, low] = [0n, 0n];
      for (let i = start; i < Math.min(K, start + (tile ?? K)); i++) {
        const code = BigInt(codes![i * C + c]);
        high += code * BigInt(code > 0n ? input!.max : input!.min);
        low += code * BigInt(code > 0n ? input!.min : input!.max);
      }
      if (high > found.max) found.max = high;
      if (low < found.min) found.min = low;
    }
  }
  return found;
}

function expectValid(solution: Solution, K: number, chosen: Setting) {
  const { min, max } = extremes(solution, K, chosen);
  const half = 2n ** BigInt(chosen.accumulator! - 1);
  expect(max).toBeLessThan(half);
  expect(min).toBeGreaterThanOrEqual(chosen.register === 'twos-complement' ? -half : 1n - half);
  expect(solution.sums).toEqual({ min: Number(min), max: Number(max) });
  expect(solution.codes!.every((code) => Math.abs(code) < 2 ** (bitsOf(chosen.format) - 1))).toBe(true);
  expect(solution.scales.every((scale) => scale > 0 && scale < Infinity)).toBe(true);
  expect([...solution.bias, solution.error].every(Number.isFinite)).toBe(true);
}

onBothBackends('solvers', (backend) => {
  const layer = randomLayer(53, 12, 160, 1);
  const variants: Changes[] = [
    { order: 'natural' },
    { bits: 3 },
    { accumulator: 14 },
    { accumulator: 13, tile: 20, constraint: 'hard' },
    { accumulator: 9, tile: 16, input: codeRange(5, true), register: 'twos-complement' },
  ];

  test.each(['rtn', 'gpfq', 'optq', 'ed'] as const)(
    '%s gives the codes of the algorithm as its paper states it',
    async (method) => {
      const settings = variants.map((variant) => setting({ method, ...variant }));
      const solutions = await solveTestLayer(backend(), layer, settings);
      for (const [s, { codes }] of solutions.entries()) {
        const expected = flatten(referenceCodes(layer, settings[s]));
        expect(expected.filter((code, at) => code === codes![at]).length / expected.length).toBeGreaterThan(0.99);
      }
    },
  );

  test('rounding towards zero never gives a larger code', async () => {
    const [{ codes, scales }] = await solveTestLayer(backend(), layer, [
      setting({ method: 'rtn', rounding: 'toward-zero' }),
    ]);
    const excess = layer.W.flat().map((w, at) => Math.abs(w) / scales[at % 12] - Math.abs(codes![at]));
    expect(Math.min(...excess)).toBeGreaterThan(-1e-5);
    expect(Math.max(...excess)).toBeGreaterThan(0.9);
  });

  // Narrow and wide layers gather the propagated error in different ways.
  test.each([3, 60])('the error and the bias are those of the samples, with %i channels', async (C) => {
    const wide = randomLayer(40, C, 100, 2);
    for (const method of METHODS) {
      const both = [false, true].map((biasCorrection) => setting({ method, biasCorrection, accumulator: 14 }));
      for (const [s, solution] of (await solveTestLayer(backend(), wide, both)).entries()) {
        const { plain, centred, mean } = outputError(wide, dequantized(solution, 40));
        expect(solution.error / solution.energy / (s ? centred : plain)).toBeCloseTo(1, 3);
        mean.forEach((value, c) => expect(solution.bias[c]).toBeCloseTo(value, 3));
      }
    }
  });

  test('settings solved side by side equal settings solved alone', async () => {
    const settings = METHODS.flatMap((method) =>
      [null, 13, 15].map((accumulator, i) => setting({ method, accumulator, bits: 3 + i, tile: 32 })),
    );
    const together = await solveTestLayer(backend(), layer, settings);
    for (const [s, alone] of settings.entries()) {
      const [, solution] = await solveTestLayer(backend(), layer, [setting({ method: 'gpfq', bits: 2 }), alone]);
      expect(together[s].codes).toEqual(solution.codes);
    }
  });

  test('the worst-case input never overflows', () =>
    fc.assert(
      fc.asyncProperty(
        shapes,
        formats,
        choices,
        fc.oneof(between(8, 14), between(8, 32)),
        async (shape, format, choice, P) => {
          const chosen = setting({ ...choice, accumulator: P, input: codeRange(format.N, format.signed) });
          const [solution] = await solveTestLayer(backend(), randomLayer(shape.K, shape.C, shape.D, shape.seed), [
            chosen,
          ]);
          expectValid(solution, shape.K, chosen);
        },
      ),
      { numRuns: 200 },
    ));

  test('a wide accumulator reproduces the base method', () =>
    fc.assert(
      fc.asyncProperty(shapes, formats, choices, between(0, 8), async (shape, { N, signed }, choice, spare) => {
        // A2Q+ makes its weights sum to zero under any limit.
        fc.pre(choice.method !== 'a2q+');
        const base = setting({ ...choice, input: codeRange(N, signed) });
        const accumulator = Math.min(32, dataTypeBound(shape.K, choice.bits, N, signed) + spare);
        const random = randomLayer(shape.K, shape.C, shape.D, shape.seed);
        const [free, bound] = await solveTestLayer(backend(), random, [base, { ...base, accumulator }]);
        expect(bound.codes).toEqual(free.codes);
      }),
      { numRuns: 60 },
    ));

  const plain = randomLayer(37, 5, 50, 3);
  const withInputs = (value: (d: number, k: number) => number): TestLayer => {
    const X = build(50, 37, value);
    return { ...plain, X, Xq: X };
  };
  const awkward: Record<string, TestLayer> = {
    'fewer samples than inputs': randomLayer(37, 5, 2, 4),
    'identical inputs': withInputs((d) => plain.Xq[d][0]),
    'constant inputs': withInputs(() => 3),
    'dead inputs': withInputs((d, k) => (k % 3 ? plain.Xq[d][k] : 0)),
    'no live input': withInputs(() => 0),
    'all-zero channels': { ...plain, W: plain.W.map((row) => row.map((w, c) => (c % 2 ? w : 0))) },
    'K = 1': randomLayer(1, 5, 20, 5),
    'K = 17': randomLayer(17, 1, 40, 6),
  };
  test.each(Object.keys(awkward))('%s: finite and valid', async (name) => {
    const settings = METHODS.flatMap((method) =>
      [null, 10].map((tile) => setting({ method, accumulator: 13, tile, biasCorrection: tile === null })),
    );
    const solutions = await solveTestLayer(backend(), awkward[name], settings);
    solutions.forEach((solution, s) => expectValid(solution, awkward[name].W.length, settings[s]));
  });

  test('a dead input is rounded as it is', async () => {
    const settings = (['rtn', 'gpfq', 'optq'] as const).map((method) => setting({ method }));
    const solutions = await solveTestLayer(backend(), awkward['dead inputs'], settings);
    const [rounded, ...others] = solutions.map((solution) => dequantized(solution, 37).filter((_, k) => k % 3 === 0));
    for (const rows of others) expect(rows).toEqual(rounded);
  });

  test('the papers’ methods damp by 1% unless told, and budget fit by more the fewer rows it has', async () => {
    const K = 40;
    for (const [method, D, usual] of [
      ['optq', 30, 0.01],
      ['fit', 400, 0.08 + (6 * K) / 400],
    ] as const) {
      const layer = randomLayer(K, 96, D, 3);
      const settings = [null, usual, 1.25 * usual, 0.8 * usual].map((damping) => setting({ method, damping }));
      const [unset, ...given] = await solveTestLayer(backend(), layer, settings);
      expect(given.map(({ error }) => error === unset.error)).toEqual([true, false, false]);
    }
  });

  test('damping is raised, and reported, when H cannot be factored', async () => {
    const [{ notes, error, energy }] = await solveTestLayer(backend(), awkward['identical inputs'], [
      setting({ damping: 1e-12 }),
    ]);
    expect(notes).toEqual([expect.stringMatching(/^Damping was raised/)]);
    expect(error / energy).toBeLessThan(0.1);
  });
});
