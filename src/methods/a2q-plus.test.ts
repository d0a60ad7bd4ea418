import { expect, test } from 'vitest';
import { onBothBackends } from '../compute/testing/backends';
import { randomLayer, setting, solveTestLayer } from './testing/layers';

const layer = randomLayer(96, 10, 400, 3);

onBothBackends('A2Q+ on one layer', (backend) => {
  test.each([null, 32])('fits a tight accumulator with less error than EP-init or AXE, at T = %s', async (tile) => {
    const tight = { accumulator: tile ? 13 : 14, tile, biasCorrection: true };
    const [descent, projected, axe] = await solveTestLayer(backend(), layer, [
      setting({ ...tight, method: 'a2q+' }),
      setting({ ...tight, constraint: 'ep-init' }),
      setting(tight),
    ]);
    expect(Math.max(descent.sums.max, -descent.sums.min)).toBeLessThan(2 ** (tight.accumulator - 1));
    expect(descent.error).toBeLessThan(Math.min(projected.error, axe.error));
  });

  test('a depthwise layer keeps to A2Q’s smaller norm', async () => {
    const [{ codes }] = await solveTestLayer(backend(), layer, [
      setting({ method: 'a2q+', accumulator: 14, depthwise: true }),
    ]);
    const norms = Array.from({ length: 10 }, (_, c) =>
      codes!.reduce((sum, code, at) => sum + (at % 10 === c ? Math.abs(code) : 0), 0),
    );
    expect(Math.max(...norms)).toBeLessThanOrEqual(8191 / 256);
    expect(Math.min(...norms)).toBeGreaterThan(0);
  });
});
