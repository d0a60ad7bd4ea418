import { expect, test } from 'vitest';
import { bitsFor, codeRange, dataTypeBound, dotProductRange, outerBits } from './accumulator';

test('the data-type bound is 20 bits for 128 inputs at W4A8', () => {
  expect(dataTypeBound(128, 4, 8, false)).toBe(20);
  expect(dataTypeBound(128, 4, 8, true)).toBe(19);
});

test('only two’s complement holds −2^(P−1)', () => {
  const range = dotProductRange(1, 0, codeRange(8, true));
  expect(range).toEqual({ min: -128, max: 127 });
  expect([bitsFor(range, 'twos-complement'), bitsFor(range, 'sign-magnitude')]).toEqual([8, 9]);
});

test('the outer accumulator counts a short last tile', () => {
  expect([outerBits(16, 128, 32), outerBits(16, 129, 32), outerBits(16, 129, null)]).toEqual([18, 19, 16]);
});
