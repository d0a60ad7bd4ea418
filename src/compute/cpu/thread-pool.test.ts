import { expect, test } from 'vitest';
import { randomLayer, solveTestLayer } from '../../methods/testing/layers';
import { parseRecipe } from '../../recipe/parse';
import { settingOf } from '../../recipe/plan';
import { openCpuBackend } from './backend';

test('threads change no bit of a solution', async () => {
  const layer = randomLayer(203, 302, 300, 1);
  const settings = [
    { method: 'fit', accumulator: 14, tile: 50 },
    { method: 'gpfq', accumulator: 16 },
    { method: 'optq', weights: 'mxfp4_e2m1' },
  ].map((fields) => settingOf(parseRecipe(fields)));
  const [one, three] = [await openCpuBackend(undefined, 1), await openCpuBackend(undefined, 3)];
  const expected = await solveTestLayer(one, layer, settings);
  // The workers start during the first rounds, and take parts of the later ones.
  for (let round = 0; round < 40 && three.delegated < 20; round++) {
    expect(await solveTestLayer(three, layer, settings)).toEqual(expected);
  }
  expect(three.delegated).toBeGreaterThanOrEqual(20);
  expect(three.description).toContain('3 threads');
  three.dispose();
});
