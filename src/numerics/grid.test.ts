import { expect, test } from 'vitest';
import { FORMATS, LOW_BITS, type FormatName } from './formats';
import { normalCdf, normalQuantile } from './gaussian';
import { codeOf, gridOf, scaleFor, type Grid } from './grid';

const round = (grid: Grid, x: number) => grid.levels[codeOf(grid, Math.fround(x)) + grid.offset];

test.each(Object.keys(FORMATS) as FormatName[])('%s: its levels ascend and fit its bits', (name) => {
  const { levels, format } = gridOf(name);
  expect(levels.length).toBeLessThanOrEqual(2 ** format.bits);
  expect(levels.length).toBeGreaterThan(2 ** (format.bits - 1));
  expect(levels.every((level, i) => i === 0 || level > levels[i - 1])).toBe(true);
});

test('small floats have the values of their specifications', () => {
  expect([...gridOf('mxfp4_e2m1').levels.slice(7)]).toEqual([0, 0.5, 1, 1.5, 2, 3, 4, 6]);
  const ends = (name: FormatName) => [gridOf(name).levels[gridOf(name).offset + 1], gridOf(name).top];
  expect(ends('fp8_e4m3')).toEqual([2 ** -9, 448]);
  expect(ends('fp8_e5m2')).toEqual([2 ** -16, 57344]);
  expect(ends('mxfp6_e3m2')).toEqual([2 ** -4, 28]);
  expect(ends('mxfp6_e2m3')).toEqual([2 ** -3, 7.5]);
  expect(ends('mu8')[0] / 1e-6).toBeCloseTo(5.2, 1);
  expect(ends('mu8')[1]).toBe(2);
});

test('NF4 has the published levels', () => {
  const { levels, zeroCode } = gridOf('nf4');
  [-0.6961928, -0.09105, 0.0795803, 0.7229568].forEach((value, i) =>
    expect(levels[[1, 6, 8, 14][i]]).toBeCloseTo(value, 5),
  );
  expect(zeroCode).toBe(-1);
});

test('ties go to the even mantissa or away from zero, and the ends saturate', () => {
  const ties = [0.25, 0.75, 2.5, -2.5, 5, -3.5, 100];
  expect(ties.map((x) => round(gridOf('mxfp4_e2m1', 'even'), x))).toEqual([0, 1, 2, -2, 4, -4, 6]);
  expect(ties.map((x) => round(gridOf('mxfp4_e2m1', 'away'), x))).toEqual([0.5, 1, 3, -3, 6, -4, 6]);
});

test('shared exponents come from the bits, on both sides of a power of two', () => {
  const around = [1024 * (1 - 2 ** -24), 1024, 1024 * (1 + 2 ** -23)];
  expect(around.map((size) => scaleFor(gridOf('mxfp4_e2m1'), size))).toEqual([128, 256, 256]);
  expect(around.map((size) => scaleFor(gridOf('hbfp4'), size))).toEqual([128, 128, 256]);
  expect([1e-9, 3, 1e9].map((size) => scaleFor(gridOf('b4int3'), size))).toEqual([2 ** -7, 1, 2 ** 8]);
});

test.each(LOW_BITS)('QuEST’s step at %i bits has the least error on a Gaussian', (bits) => {
  const grid = gridOf(`quest${bits}`);
  const error = (scale: number) => {
    let total = 0;
    for (let x = -7; x < 7; x += 1e-3) total += (x - scale * round(grid, x / scale)) ** 2 * Math.exp((-x * x) / 2);
    return total;
  };
  expect(error(1)).toBeLessThan(Math.min(error(0.99), error(1.01)));
});

test('Φ and its inverse', () => {
  expect(normalCdf(-1)).toBeCloseTo(0.158655254, 9);
  expect(normalQuantile(0.975)).toBeCloseTo(1.959963985, 8);
});
