import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRecipe } from '../../recipe/parse';
import type { Recipe } from '../../recipe/recipe';
import type { Runner } from './ranking';
import { seek, type SeekStep } from './seek';
import { isWithin, parseTolerance } from './tolerance';

const bits = (format: string) => Number(format.at(-1));
const BASE = parseRecipe({ method: 'optq' });
const ONE_PERCENT = { kind: 'narrowest', tolerance: 1 } as const;

/** Previews favour a large N, and M up to 5; the float perplexity is 100. */
function scripted(perplexity: (recipe: Recipe) => number, safe = true) {
  return {
    preview: async (recipes: Recipe[]) =>
      recipes.map((recipe) => ({
        recipe,
        layers: [{ name: 'only', status: 'quantized' }],
        totals: {
          relativeError: 2 ** -bits(recipe.activations) + 2 ** -Math.min(5, bits(recipe.weights)),
          accumulatorBits: recipe.accumulator,
          dataTypeBits: 24,
        },
      })),
    measure: async (recipe: Recipe) => ({
      report: {
        recipe,
        metric: { name: 'perplexity', float: 100, quantized: perplexity(recipe) },
        size: { packedBytes: bits(recipe.weights) },
        audit: { safe },
      },
    }),
  } as unknown as Runner;
}

test('however erratic the metric, the answer passed, nothing narrower did, and P − 1 was measured', () =>
  fc.assert(
    fc.asyncProperty(fc.func(fc.boolean()), async (passes) => {
      const runner = scripted(({ accumulator, activations }) => (passes(accumulator, activations) ? 100.5 : 102));
      const { answer, steps } = await seek(runner, BASE, ONE_PERCENT);
      expect(new Set(steps.map(({ recipe }) => JSON.stringify(recipe))).size).toBe(steps.length);
      const P = answer?.report.recipe.accumulator ?? 25;
      const narrower = steps.filter(({ recipe }) => recipe.accumulator < P);
      expect(answer?.report.metric.quantized ?? 100.5).toBe(100.5);
      expect(narrower.filter(({ metric }) => metric.quantized <= 101)).toEqual([]);
      expect(narrower.filter(({ recipe }) => recipe.accumulator === P - 1)).toHaveLength(P > 8 ? 3 : 0);
    }),
  ));

test.each(['optq', 'fit'] as const)('%s: few runs find the edge, with the smallest of equal Ms', async (method) => {
  for (let edge = 8; edge <= 24; edge++) {
    const seen: SeekStep[] = [];
    const runner = scripted(({ accumulator }) => (accumulator >= edge ? 101 : NaN));
    const { answer, steps } = await seek(runner, { ...BASE, method }, ONE_PERCENT, {}, (step) => seen.push(step));
    expect(answer?.report.recipe).toMatchObject({ accumulator: edge, weights: 'int5', activations: 'uint8' });
    expect(steps.length).toBeLessThanOrEqual(7);
    expect(seen).toEqual(steps);
  }
});

test('at a given P the measured runs overrule the previews, and the sign of the activations stays', async () => {
  const runner = scripted(({ activations }) => (activations === 'int7' ? 110 : 120));
  const { answer } = await seek(runner, { ...BASE, activations: 'int4', accumulator: 30, tile: 32 }, { kind: 'best' });
  expect(answer?.report.recipe).toMatchObject({ activations: 'int7', accumulator: 30, tile: 32 });
});

test('a run that can overflow is no answer', async () => {
  const { answer, conclusion } = await seek(
    scripted(() => 100, false),
    BASE,
    ONE_PERCENT,
  );
  expect(answer).toBeNull();
  expect(conclusion).toMatch(/^No setting meets the goal.*P = 24/);
});

test('a cancelled search measures no more', async () => {
  const controller = new AbortController();
  let runs = 0;
  const runner = scripted(() => 100 + runs++);
  await expect(seek(runner, BASE, ONE_PERCENT, controller, () => controller.abort())).rejects.toThrow(/abort/);
  expect(runs).toBe(1);
});

test.each([
  ['perplexity', 50, 50.5, 50.51],
  ['top1', 0.8, 0.792, 0.791],
  ['sqnr', null, 20, 19.99],
] as const)('within 1%% of float in %s', (name, float, edge, beyond) => {
  expect([edge, beyond].map((quantized) => isWithin({ name, float, quantized }, 1))).toEqual([true, false]);
});

test('a tolerance is a percentage', () => {
  expect(['1', ' .5 % ', '100'].map(parseTolerance)).toEqual([1, 0.5, 100]);
  for (const text of ['', '0', '-1', '101', '1,5', 'NaN']) expect(() => parseTolerance(text)).toThrow(/percentage/);
});
