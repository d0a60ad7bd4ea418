import { expect, test } from 'vitest';
import { gaussianArray, seededRandom } from '../../base/random';
import { onBothBackends } from '../../compute/testing/backends';
import { PROJECTS } from '../../engine/testing/projects';
import { traceLayer } from './layer';
import { traceSteps } from './steps';

const total = ({ counts }) => counts.reduce((sum, count) => sum + count);
const score = ({ scores }, name) => scores.find(({ label }) => label === name);

onBothBackends('the steps of BBQ', (backend) => {
  test('on Gaussian values BBQ fills the ceiling, and QuEST has the error of the best uniform grid', async () => {
    const values = gaussianArray(128 * 128, seededRandom(1));
    const { widths } = await traceSteps(backend(), { values, K: 128, perColumn: false }, 128);
    // Max (1960), table II.
    for (const [i, least] of [0.3634, 0.1188, 0.03744, 0.01154].entries()) {
      expect(i + 1 - score(widths[i], 'BBQ').entropy).toBeLessThan(0.02);
      expect(score(widths[i], 'QuEST').relativeError / least).toBeCloseTo(1, 1);
      expect(total(widths[i].codes)).toBe(values.length);
    }
  });

  test('the rotation spreads an outlying input over its block', async () => {
    const values = gaussianArray(64 * 64, seededRandom(2)).map((value, at) => (at < 64 ? 30 * value : value));
    const entropyAt = async (block) =>
      score((await traceSteps(backend(), { values, K: 64, perColumn: false }, block)).widths[3], 'BBQ').entropy;
    expect(await entropyAt(64)).toBeGreaterThan((await entropyAt(1)) + 0.5);
  });

  test.each(['decoder', 'separable'])('%s: the first and last layers are traced', async (name) => {
    const { parts } = PROJECTS[name](backend());
    for (const layer of [parts.model.layers[0], parts.model.layers.at(-1)]) {
      const { weights, activations, block } = await traceLayer(parts, layer.name, 128);
      expect([total(weights.uniform), layer.inputs % block]).toEqual([layer.inputs * layer.outputs, 0]);
      expect(activations === null).toBe(layer.op === 'Gather');
    }
    await expect(traceLayer(parts, 'absent', 128)).rejects.toThrow('has no layer "absent"');
  });
});
