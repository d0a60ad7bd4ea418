import { expect, it } from 'vitest';
import { openBackend } from '../../compute/select';
import { buildModel, randomTensor } from '../../model/testing/graphs';
import { parseRecipe } from '../../recipe/parse';
import { projectOf } from '../testing/projects';

const cpu = await openBackend('cpu');
const SPIKE = 60;

/** The largest input that the layer takes unclipped, when one value of channel 3 is large and its weights are `gain` times the rest. */
async function reach(op, gain, fields = {}) {
  const [dims, weightDims, spikeAt] =
    op === 'Conv' ? [[64, 32, 8, 8], [4, 32, 1, 1], 3 * 64] : [[4096, 32], [32, 4], 3];
  const weights = randomTensor(weightDims);
  weights.data.forEach((value, at) => {
    if ((op === 'Conv' ? at % 32 : at >> 2) === 3) weights.data[at] = value * gain;
  });
  const model = buildModel((g) =>
    g.node(op, [g.input('x', 'float32', ['n', ...dims.slice(1)]), g.constant('w', weights)]),
  );
  const project = projectOf(cpu, model, (seed) => {
    const x = randomTensor(dims, seed);
    if (seed === 1) x.data[spikeAt] = SPIKE;
    return { x };
  });
  const recipe = parseRecipe({ method: 'rtn', activations: 'int8', include: ['first-conv', 'head'], ...fields });
  const [{ activation }] = (await project.quantize(recipe)).layers;
  return 128 * activation.scale;
}

it.each(['MatMul', 'Conv'])('%s: clips a rare, large input only where its weights are small', async (op) => {
  expect(await reach(op, 1)).toBeLessThan(0.7 * SPIKE);
  expect(await reach(op, 30)).toBeGreaterThanOrEqual(SPIKE);
  expect(await reach(op, 30, { powerOfTwo: true })).toBe(64);
  expect(await reach(op, 30, { activationRange: 'percentile' })).toBeLessThan(0.1 * SPIKE);
});
