import { expect, test } from 'vitest';
import { gaussianArray, seededRandom } from '../base/random';
import { fakeQuantize } from '../compute/host/scans';
import { chooseQuantizer, distributionOf } from './activation-range';

const distributionFor = (batches: Float32Array[]) => distributionOf(batches.map((data) => ({ data })));
const values = gaussianArray(200_000, seededRandom(1));
const distribution = distributionFor([values]);

test('the searched range reaches the error of the best uniform quantizer of a Gaussian', () => {
  const rounded = fakeQuantize(values, chooseQuantizer(distribution, { bits: 4, signed: false }, 'mse'));
  const error = values.reduce((sum, value, i) => sum + (value - rounded[i]) ** 2, 0) / values.length;
  // 16 levels at the best step give 0.01154; having to hold zero costs a little.
  expect(error).toBeGreaterThan(0.0113);
  expect(error).toBeLessThan(0.0122);
});

test('percentile ignores an outlier that min-max keeps', () => {
  const spiked = distributionFor([values, Float32Array.of(100)]);
  expect(chooseQuantizer(spiked, { bits: 8, signed: true }, 'min-max').scale * 127).toBeCloseTo(100, 3);
  expect(chooseQuantizer(spiked, { bits: 8, signed: true }, 'percentile').scale * 127).toBeCloseTo(3.72, 0);
});

test('a tensor of zeros gets a usable quantizer, and NaN an error', () => {
  const quantizer = chooseQuantizer(distributionFor([new Float32Array(8)]), { bits: 8, signed: false }, 'mse');
  expect(quantizer).toMatchObject({ scale: 1, zeroPoint: 0 });
  expect(() => distributionFor([Float32Array.of(1, NaN)])).toThrow(/NaN/);
});

test('ties go to the even code, and the ends saturate', () => {
  const rounded = fakeQuantize(Float32Array.of(0.5, 1.5, 2.5, -9, 9), {
    bits: 3,
    signed: false,
    scale: 1,
    zeroPoint: 2,
  });
  expect([...rounded]).toEqual([0, 2, 2, -2, 5]);
});
