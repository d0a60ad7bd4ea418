import { expect, test } from 'vitest';
import { METHODS, RECURRENCES } from '../../methods/catalog';
import { conflictIn } from '../../recipe/conflicts';
import { parseRecipe } from '../../recipe/parse';
import { nearestFirst, planCurves, recipeKey, seriesOf } from './plan';

test.each([
  [8, 8],
  [16, 13],
  [32, 25],
])('the window around P = %i starts at %i, and its first curve holds the recipe', (accumulator, first) => {
  const recipe = parseRecipe({ accumulator, method: 'gpfq' });
  const [own] = planCurves(recipe, 21);
  expect(own.recipes.map((each) => each.accumulator)).toEqual([0, 1, 2, 3, 4, 5, 6, 7].map((i) => first + i));
  expect(own.recipes).toContainEqual(recipe);
});

test.each([
  {},
  { activations: 'float' },
  { weights: 'mxfp4_e2m1' },
  { weights: 'mxint4' },
  { accumulator: 16, method: 'optq', constraint: 'ep-init' },
  { accumulator: 9, constraint: 'naive' },
])('every point planned for %o is valid and belongs to its series', (settings) => {
  const curves = planCurves(parseRecipe(settings), 21);
  expect(curves.map(({ series }) => series)).toEqual(
    expect.arrayContaining([...(settings.weights ? RECURRENCES : METHODS)]),
  );
  for (const { series, recipes } of curves) {
    for (const recipe of recipes) expect([seriesOf(recipe), conflictIn(recipe)]).toEqual([series, null]);
  }
});

test('without an integer accumulator the curves run along the format’s widths', () => {
  const [own] = planCurves(parseRecipe({ method: 'ed', weights: 'mxfp6_e2m3' }), null);
  expect(own.series).toBe('ed');
  expect(own.recipes.map(({ weights }) => weights)).toEqual(['mxfp4_e2m1', 'mxfp6_e2m3', 'mxfp8_e4m3']);
});

test('the key ignores the order of fields and an idle constraint, and nothing else', () => {
  const recipe = parseRecipe({ method: 'optq' });
  expect(recipeKey(Object.fromEntries(Object.entries(recipe).reverse()))).toBe(recipeKey(recipe));
  expect(recipeKey({ ...recipe, constraint: 'hard' })).toBe(recipeKey(recipe));
  const bound = { ...recipe, accumulator: 16 };
  expect(recipeKey({ ...bound, constraint: 'hard' })).not.toBe(recipeKey(bound));
});

test('neighbours are measured outwards from P', () => {
  const order = nearestFirst(planCurves(parseRecipe({ accumulator: 16 }), 21), 16);
  expect([...new Set(order.map(({ accumulator }) => accumulator))]).toEqual([16, null, 15, 17, 14, 18, 13, 19, 20]);
});

test('budget fit’s curve comes first, and its baselines are OPTQ’s', () => {
  const curves = planCurves(parseRecipe({ method: 'fit', accumulator: 16 }), 21);
  const methods = curves.map(({ series, recipes }) => `${series} ${recipes[0].method}`);
  expect([methods[0], ...methods.slice(-2)]).toEqual(['fit fit', 'ep-init optq', 'naive optq']);
});
