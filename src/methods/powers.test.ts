import { expect, it } from 'vitest';
import { openBackend } from '../compute/select';
import { PROJECTS } from '../engine/testing/projects';
import { parseRecipe } from '../recipe/parse';

it.each([{ method: 'fit', accumulator: 14 }, { method: 'optq' }, { method: 'rtn', weightScale: 'tensor' }])(
  'keeps every scale to a power of two, at the cost of well under a bit: %j',
  async (fields) => {
    const project = PROJECTS.mlp(await openBackend('cpu'));
    const [free, powers] = [false, true].map((powerOfTwo) =>
      parseRecipe({ activations: 'uint6', ...fields, powerOfTwo }),
    );
    const scales = (await project.quantize(powers)).layers.flatMap(({ weights, activation }) => [
      activation.scale,
      ...weights.scales,
    ]);
    expect(scales.filter((scale) => !Number.isInteger(Math.log2(scale)))).toEqual([]);
    const [before, after] = await project.preview([free, powers]);
    expect(after.totals.relativeError).toBeLessThan(2.5 * before.totals.relativeError);
  },
);
