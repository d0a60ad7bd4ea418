import { expect, test } from 'vitest';
import { floatTensor, sizeOf } from '../../base/tensor';
import { disjointRows, gatherRows } from '../../model/rows';
import { buildModel } from '../../model/testing/graphs';
import { parseRecipe } from '../../recipe/parse';
import { chooseRows } from './row-sampling';

function conv(attributes = {}) {
  return buildModel((g, w) => g.node('Conv', [g.input('x', 'float32', ['n', 1, 'h', 'w']), w(2, 1, 3, 3)], attributes))
    .layers[0];
}

test.each([
  [{}, 16],
  [{ strides: [2, 1], pads: [1, 1, 1, 1] }, 12],
  [{ dilations: [2, 2] }, 4],
])('with %j, sampled patches share no pixel', (attributes, perSample) => {
  const [layer, dims] = [conv(attributes), [2, 1, 12, 12]];
  const numbered = floatTensor(
    new Float32Array(sizeOf(dims)).map((_, i) => i + 1),
    dims,
  );
  const rows = disjointRows(layer, dims);
  const pixels = gatherRows(layer, numbered, { group: 0, order: 'channels-first', rows }).filter(Boolean);
  expect(rows).toHaveLength(2 * perSample);
  expect(new Set(pixels).size).toBe(pixels.length);
});

test('a quarter of those patches is kept, by the seed and within the limit on rows', () => {
  const [layer, dims] = [conv(), [40, 1, 30, 30]];
  const sample = (seed: number, maxRows = Infinity, shape = dims) =>
    chooseRows(layer, [shape], parseRecipe({ patchSampling: true, seed }), maxRows)[0];
  const disjoint = new Set(disjointRows(layer, dims));
  expect(Math.abs(sample(0).length / disjoint.size - 0.25)).toBeLessThan(0.02);
  expect(sample(0)).toEqual(sample(0));
  expect(sample(1)).not.toEqual(sample(0));
  expect(sample(0, 100).filter((row) => disjoint.has(row))).toHaveLength(100);
  for (let seed = 0; seed < 8; seed++) expect([...sample(seed, Infinity, [1, 1, 3, 3])]).toEqual([0]);
});
