import { expect, test } from 'vitest';
import { typedNumber } from './typed-numbers';

test('commas group thousands or stand for the point', () => {
  const typed = ['1,000', '12 345.5', '0,01', '0,001', '1,5', ' −2 ', '1e-3', '', '1,2,3', 'ten'];
  expect(typed.map(typedNumber)).toEqual([1000, 12345.5, 0.01, 0.001, 1.5, -2, 0.001, NaN, NaN, NaN]);
});
