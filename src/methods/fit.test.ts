import { expect, test } from 'vitest';
import { onBothBackends } from '../compute/testing/backends';
import { build, invert, multiply, subtract, sum, transpose } from '../compute/testing/float64';
import { dequantized, outputError, randomLayer, setting, solveTestLayer, type Changes } from './testing/layers';
import { referenceCodes } from './testing/reference';

const [K, C] = [96, 16];
const layer = randomLayer(K, C, 400, 7);

onBothBackends('budget fit', (backend) => {
  const errors = async (...changes: Changes[]) =>
    (await solveTestLayer(backend(), layer, changes.map(setting))).map(({ error, energy }) => error / energy);

  test('optq-refit is OPTQ on the least-squares weights', async () => {
    const noisy = { ...layer, Xq: layer.X.map((row) => row.map((value) => Math.round(value / 2) * 1.9)) };
    const H = multiply(transpose(noisy.Xq), noisy.Xq);
    const eta = (0.01 * sum(H.map((row, i) => row[i]))) / K;
    const propagatedError = multiply(transpose(noisy.Xq), multiply(subtract(noisy.X, noisy.Xq), noisy.W));
    const change = multiply(invert(build(K, K, (i, j) => H[i][j] + (i === j ? eta : 0))), propagatedError);
    const refitted = build(K, C, (i, c) => noisy.W[i][c] + change[i][c]);
    const [{ codes }] = await solveTestLayer(backend(), noisy, [setting({ method: 'optq-refit' })]);
    const expected = referenceCodes({ ...noisy, W: refitted }, setting(), noisy.W).flat();
    expect(expected.filter((code, at) => code === codes![at]).length / expected.length).toBeGreaterThan(0.99);
  });

  test.each([{ accumulator: 15 }, { accumulator: 13, tile: 16 }, { accumulator: 15, input: { min: -128, max: 127 } }])(
    'beats AXE under the tight budget %j',
    async (budget) => {
      const [fit, optq, gpfq] = await errors(
        ...(['fit', 'optq', 'gpfq'] as const).map((method) => ({ method, ...budget })),
      );
      expect(fit).toBeLessThan(0.8 * Math.min(optq, gpfq));
    },
  );

  test('beats its own base without a budget, and gains from a scale for each tile', async () => {
    const tiled = { method: 'fit', accumulator: 14, tile: 16, bits: 8 } as const;
    const [fit, base, shared, own] = await errors(
      { method: 'fit', bits: 3 },
      { method: 'optq-refit', bits: 3 },
      tiled,
      { ...tiled, groupSize: 16 },
    );
    expect(fit).toBeLessThan(0.8 * base);
    expect(own).toBeLessThan(0.85 * shared);
  });

  test('leaves each channel at the scale that is best for its codes', async () => {
    const [solution] = await solveTestLayer(backend(), layer, [
      setting({ method: 'fit', accumulator: 15, damping: 1e-4 }),
    ]);
    const errorAt = (factor: number) =>
      outputError(
        layer,
        dequantized(solution, K).map((row) => row.map((w) => w * factor)),
      ).plain;
    expect(errorAt(1)).toBeLessThan(Math.min(errorAt(0.998), errorAt(1.002)));
  });

  test('spends no budget on a mean that the bias will cancel', async () => {
    const X = layer.Xq.map((row) => row.map((value) => value + 8));
    const [plain] = await solveTestLayer(backend(), { ...layer, X: layer.Xq }, [
      setting({ method: 'fit', accumulator: 14, biasCorrection: true }),
    ]);
    const [offset] = await solveTestLayer(backend(), { ...layer, X, Xq: X }, [
      setting({ method: 'fit', accumulator: 14, biasCorrection: true }),
    ]);
    expect(offset.error / plain.error).toBeCloseTo(1, 1);
  });
});
