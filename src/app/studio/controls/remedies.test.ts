import { expect, test } from 'vitest';
import { ACTIVATION_FORMATS, WEIGHT_FORMATS } from '../../../numerics/formats';
import { conflictIn } from '../../../recipe/conflicts';
import { parseRecipe } from '../../../recipe/parse';
import { remedyFor } from './remedies';

test('a float format needs only the accumulator limit dropped', () => {
  expect(remedyFor(parseRecipe({ accumulator: 16 }), { weights: 'mxfp4_e2m1' })).toEqual({
    label: 'Drop the accumulator limit',
    patch: { accumulator: null },
  });
});

test.each([
  { accumulator: 16 },
  { accumulator: 16, method: 'optq', rounding: 'toward-zero', sparsity: '2:4', clipping: 'gpfq' },
  { weights: 'bbq2', activations: 'mxfp4_e2m1' },
  { weightScale: 'group', activations: 'int8', activationScale: 'dynamic' },
])('from %o, every refused choice has a way through', (settings) => {
  const recipe = parseRecipe(settings);
  const refused = [
    ...WEIGHT_FORMATS.map((weights) => ({ weights })),
    ...ACTIVATION_FORMATS.map((activations) => ({ activations })),
    ...[{ accumulator: 16 }, { sparsity: '2:4' }, { clipping: 'gpfq' }, { activationScale: 'dynamic' }],
  ].filter((wanted) => conflictIn({ ...recipe, ...wanted }));
  expect(refused.length).toBeGreaterThan(0);
  for (const wanted of refused) {
    expect(conflictIn({ ...recipe, ...remedyFor(recipe, wanted)?.patch, ...wanted })).toBeNull();
  }
});
