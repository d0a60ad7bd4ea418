import fc from 'fast-check';
import { expect, test } from 'vitest';
import { onBothBackends } from '../../compute/testing/backends';
import { PROJECTS } from '../../engine/testing/projects';
import { INTEGER_BITS } from '../../numerics/formats';
import { parseRecipe } from '../../recipe/parse';
import { allocate, parseSize, quantizedLayers } from './allocate';
import { cheapestChoices, type Choice } from './knapsack';

function total(choices: Choice[]): Choice {
  return choices.reduce((a, b) => ({ bytes: a.bytes + b.bytes, error: a.error + b.error }), { bytes: 0, error: 0 });
}

function bruteForce(groups: Choice[][], budget: number): number {
  const all = groups.reduce((sums, group) => sums.flatMap((a) => group.map((b) => total([a, b]))), [total([])]);
  return Math.min(...all.filter(({ bytes }) => bytes <= budget).map(({ error }) => error));
}

test('the knapsack equals brute force, and keeps to the budget when it is thinned', () => {
  const group = fc.array(fc.record({ bytes: fc.nat(60), error: fc.nat(100) }), { minLength: 1, maxLength: 5 });
  fc.assert(
    fc.property(fc.array(group, { maxLength: 5 }), fc.nat(200), (groups, budget) => {
      const [exact, thinned] = [undefined, 2].map((limit) => {
        const chosen = cheapestChoices(groups, budget, limit);
        return chosen && total(chosen.map((index, g) => groups[g][index]));
      });
      expect(exact?.error ?? Infinity).toBe(bruteForce(groups, budget));
      expect(thinned === null).toBe(exact === null);
      expect(Math.max(exact?.bytes ?? 0, thinned?.bytes ?? 0)).toBeLessThanOrEqual(budget);
    }),
    { numRuns: 500 },
  );
});

test('sizes take decimal and binary units', () => {
  expect(['250', '12,345', '1.001 kB', '1.5MiB', '2m'].map(parseSize)).toEqual([250, 12345, 1001, 1572864, 2e6]);
  for (const text of ['', '0', '-5', '1,5 MB', '3 bits', '0.1']) expect(() => parseSize(text)).toThrow(/bytes/);
});

onBothBackends('mixed precision', (backend) => {
  test('overrides reach the written file, and must name layers of the model', async () => {
    const project = PROJECTS.mlp(backend());
    const overrides = {
      'a.up': 'float',
      'a.down': { weights: 'int2', activations: 'int3' },
      head: { weights: 'int8' },
    };
    const { report } = await project.measure(parseRecipe({ method: 'rtn', overrides }));
    expect(quantizedLayers(report).map((layer) => `${layer.name} ${layer.weights} ${layer.activations}`)).toEqual([
      'a.down int2 int3',
      'b.up int4 uint8',
      'b.down int4 uint8',
      'head int8 uint8',
    ]);
    expect(report.audit.layers).toHaveLength(4);
    // 64 products of a code of at most 1 and one of at most 4.
    expect(report.audit.layers[0].max).toBeLessThanOrEqual(256);
    await expect(project.preview([parseRecipe({ overrides: { gone: 'float' } })])).rejects.toThrow(/no such layer/);
    await project.dispose();
  });

  test('the allocation is the best within the budget, down to the smallest possible size', async () => {
    const project = PROJECTS.separable(backend());
    const base = parseRecipe({ method: 'rtn', overrides: { stem: 'float', depthwise: { activations: 'uint6' } } });
    const uniform = INTEGER_BITS.map((M) => ({ ...base, weights: `int${M}` as const }));
    const smallest = (await project.measure(uniform[0])).report.size.packedBytes;
    const previews = (await project.preview(uniform)).map(quantizedLayers);
    const groups = previews[0].map(({ inputs, outputs }, l) =>
      previews.map((layers, m) => ({ bytes: (inputs * outputs * m) / 8, error: layers[l].relativeError })),
    );
    for (const spare of [0, 170]) {
      const report = await allocate(project, base, smallest + spare);
      const chosen = total(quantizedLayers(report).map(({ weights }, l) => groups[l][Number(weights.at(-1)) - 2]));
      expect(chosen.error).toBeCloseTo(bruteForce(groups, spare), 6);
      expect(report.size.packedBytes).toBe(smallest + chosen.bytes);
      expect(chosen.bytes).toBeLessThanOrEqual(spare);
      expect(report.recipe.overrides).toMatchObject(base.overrides);
    }
    await expect(allocate(project, base, smallest - 1)).rejects.toThrow(
      `size is ${smallest.toLocaleString('en')} bytes`,
    );
    await project.dispose();
  });
});
