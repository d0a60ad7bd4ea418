import { expect, test } from 'vitest';
import { METHODS, RECURRENCES } from '../../methods/catalog';
import { conflictIn } from '../../recipe/conflicts';
import { parseRecipe } from '../../recipe/parse';
import { nearestFirst, planCurves, recipeKey } from './plan';
import { SERIES, seriesOf, shownSeries } from './series';

test.each([
  [8, 8],
  [16, 12],
  [32, 25],
])('the window around P = %i starts at %i, and its first curve holds the recipe', (accumulator, first) => {
  const recipe = parseRecipe({ accumulator, method: 'gpfq' });
  const [own] = planCurves(recipe, 21, SERIES);
  expect(own.recipes.map((each) => each.accumulator)).toEqual([0, 1, 2, 3, 4, 5, 6, 7].map((i) => first + i));
  expect(own.recipes).toContainEqual(recipe);
});

test.each([
  {},
  { activations: 'float' },
  { weights: 'mxfp4_e2m1' },
  { weights: 'mxint4' },
  { auto: true, accumulator: 16 },
  { accumulator: 16, method: 'optq', constraint: 'ep-init' },
  { accumulator: 9, constraint: 'naive' },
])('every point planned for %o is valid and belongs to its series', (settings) => {
  const curves = planCurves(parseRecipe(settings), 21, SERIES);
  expect(curves.map(({ series }) => series)).toEqual(
    expect.arrayContaining([...(settings.weights ? RECURRENCES : METHODS)]),
  );
  for (const { series, recipes } of curves) {
    for (const recipe of recipes) expect([seriesOf(recipe), conflictIn(recipe)]).toEqual([series, null]);
  }
});

test('without an integer accumulator the curves run along the format’s widths', () => {
  const [own] = planCurves(parseRecipe({ method: 'ed', weights: 'mxfp6_e2m3' }), null, SERIES);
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
  const order = nearestFirst(planCurves(parseRecipe({ accumulator: 16 }), 21, SERIES), 16);
  expect([...new Set(order.map(({ accumulator }) => accumulator))]).toEqual([16, null, 15, 17, 14, 18, 13, 19, 12]);
});

test.each([
  [{}, 'auto fit true'],
  [{ target: 'cortex-m' }, 'box fit true'],
])('ours comes first for %j, and the paper’s baselines get nothing chosen for them', (fields, ours) => {
  const recipe = parseRecipe({ auto: true, accumulator: 16, ...fields });
  const curves = planCurves(recipe, 21, shownSeries(recipe, {}));
  expect(curves.map(({ series, recipes: [{ method, auto }] }) => `${series} ${method} ${auto}`)).toEqual([
    ours,
    'optq optq false',
    'ep-init optq false',
  ]);
});
