// The solvers on a GPU that rounds as badly as WGSL allows.
import { afterAll, describe, expect, test } from 'vitest';
import { openCpuBackend } from '../compute/cpu/backend';
import { openTestGpu } from '../compute/testing/backends';
import { hostile } from '../compute/testing/hostile';
import { METHODS } from './catalog';
import { randomLayer, setting, solveTestLayer, type Changes, type TestLayer } from './testing/layers';

const [cpu, gpu] = [await openCpuBackend(undefined, 1), await openTestGpu(hostile)];
afterAll(() => gpu.dispose());

const [K, C] = [48, 12];
const base = randomLayer(K, C, 200, 1);

/** Channel 0 is all zeros, as is the first group of channel 1, and input 5 is never active. */
function layerOf(inputSize: number, weightSize: number): TestLayer {
  const [X, Xq] = [base.X, base.Xq].map((rows) => rows.map((row) => row.map((x, k) => (k === 5 ? 0 : x * inputSize))));
  return { X, Xq, W: base.W.map((row, k) => row.map((w, c) => (c === 0 || (c === 1 && k < 16) ? 0 : w * weightSize))) };
}

const SPARSE = { pattern: { kept: 2, span: 4 }, score: 'sparsegpt', order: 'prune-first' } as const;
const CASES: Changes[] = [
  ...METHODS.flatMap((method) => [{ method }, { method, accumulator: 13, tile: 16, biasCorrection: true }]),
  { method: 'optq', groupSize: 16 },
  { method: 'fit', groupSize: 16, tile: 16, accumulator: 13 },
  { method: 'ed', format: 'mxfp4_e2m1', groupSize: 16 },
  { method: 'ed', format: 'nf4', groupSize: 16 },
  { method: 'optq', pruning: SPARSE },
];

describe.each([
  ['ordinary', 1, 1],
  // The squares of the gradients are subnormal, and so is a curvature times the scale of a channel of zeros.
  ['tiny', 2 ** -32, 2 ** -8],
  ['huge', 2 ** 16, 2 ** 8],
])('with %s values', (_, inputSize, weightSize) => {
  const layer = layerOf(inputSize, weightSize);

  test.each(CASES)('%j agrees with the CPU', async (changes) => {
    const [[actual], [expected]] = await Promise.all(
      [gpu, cpu].map((backend) => solveTestLayer(backend, layer, [setting(changes)])),
    );
    // A descent of many steps magnifies rounding, so its codes may differ where its error does not.
    const descends = changes.method === 'a2q+';
    const equal = actual.codes!.filter((code, at) => code === expected.codes![at]).length / (K * C);
    expect(equal).toBeGreaterThanOrEqual(descends ? 0.8 : 0.99);
    expect(Math.abs(actual.error / expected.error - 1)).toBeLessThan(descends ? 0.05 : 0.01);
    const [zeros, expectedZeros] = [actual, expected].map(({ codes }) => codes!.filter((_, at) => at % C === 0));
    expect(zeros).toEqual(expectedZeros);
    if (changes.accumulator) expect(Math.max(actual.sums.max, -actual.sums.min)).toBeLessThan(2 ** 12);
  });
});

test.each<Changes>([
  { bits: 4 },
  { bits: 4, rounding: 'toward-zero' },
  { bits: 4, ties: 'away' },
  { format: 'mxfp4_e2m1', groupSize: 16 },
])('plain rounding with %j gives the very codes of the CPU at ties', async (changes) => {
  const W = base.W.map((row, k) => row.map((_, c) => (((k % 29) - 14) / 2) * (c + 1)));
  const [[actual], [expected]] = await Promise.all(
    [gpu, cpu].map((backend) => solveTestLayer(backend, { ...base, W }, [setting({ method: 'rtn', ...changes })])),
  );
  expect(actual.codes).toEqual(expected.codes);
  expect([actual.histogram, actual.sums]).toEqual([expected.histogram, expected.sums]);
});

test.each([NaN, Infinity, 1e20])('an input of %d is refused, though the shaders lose it', async (value) => {
  const X = base.X.with(3, base.X[3].with(2, value));
  await expect(solveTestLayer(gpu, { ...base, X }, [setting()])).rejects.toThrow('NaN, infinity or values too large');
});
