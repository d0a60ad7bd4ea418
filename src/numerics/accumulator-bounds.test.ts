import { expect, test } from 'vitest';
import {
  a2qRadius,
  bitsFor,
  centredRadius,
  codeRange,
  dataTypeBound,
  dotProductRange,
  lessZeroPoint,
  registerRange,
  REGISTERS,
  worstCaseRadius,
} from './accumulator';

test('codes and registers have the ends of their types', () => {
  expect([codeRange(4, true), codeRange(4, false)]).toEqual([
    { min: -8, max: 7 },
    { min: 0, max: 15 },
  ]);
  expect(Object.fromEntries(REGISTERS.map((register) => [register, registerRange(16, register)]))).toEqual({
    'sign-magnitude': { min: -32767, max: 32767 },
    'twos-complement': { min: -32768, max: 32767 },
  });
});

test('a dot product spans what the corners of its input give', () => {
  const sums = [2, -7, 3].reduce((all, w) => all.flatMap((sum) => [sum - 4 * w, sum + 11 * w]), [0]);
  expect(dotProductRange(5, 7, { min: -4, max: 11 })).toEqual({ min: Math.min(...sums), max: Math.max(...sums) });
});

test('a register grows just past its top', () => {
  expect([0, 127, 128].map((max) => bitsFor({ min: 0, max }, 'sign-magnitude'))).toEqual([1, 8, 9]);
});

test('codes less their zero point keep a top of at least 1', () => {
  expect(lessZeroPoint({ min: 0, max: 255 }, 100)).toEqual({ min: -100, max: 155 });
  expect(lessZeroPoint({ min: 0, max: 255 }, 255)).toEqual({ min: -255, max: 1 });
});

test('the radii are those of A2Q and A2Q+', () => {
  // (2^(P−1) − 1) / 2^(N − signed), and (2^P − 2) / (2^N − 1).
  const inputs = [codeRange(8, false), codeRange(8, true)];
  expect(inputs.map((input) => worstCaseRadius(16, input))).toEqual([32767 / 256, 32767 / 128]);
  expect(inputs.map((input) => centredRadius(16, input))).toEqual([65534 / 255, 65534 / 255]);
  expect(worstCaseRadius(16, { min: -200, max: 55 })).toBe(32767 / 200);
});

test.each([
  [true, 65534 / 255],
  [false, 32767 / 256],
])('the solvers stay inside them by more than float32 rounds, and little more (centred: %s)', (centred, radius) => {
  const share = a2qRadius(16, codeRange(8, false), centred) / radius;
  expect(share).toBeLessThan(1 - 2 ** -20);
  expect(share).toBeGreaterThan(0.9999);
});

test('the data-type bound holds K products of the two most negative codes, and no more', () => {
  for (const K of [1, 3, 4, 5]) {
    expect(dataTypeBound(K, 3, 2, true)).toBe(bitsFor({ min: 0, max: K * -4 * -2 }, 'twos-complement'));
  }
});
