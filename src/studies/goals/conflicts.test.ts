import { expect, test } from 'vitest';
import { openBackend } from '../../compute/select';
import { PROJECTS } from '../../engine/testing/projects';
import { parseRecipe } from '../../recipe/parse';
import { droppedPoints, expandGrid, type SweepGrid } from '../sweep/grid';
import { allocate } from './allocate';
import { widestAt } from './ranking';
import { seek } from './seek';

test('goals refuse a recipe that rules out what they would try', async () => {
  const project = PROJECTS.mlp(await openBackend('cpu'));
  const narrowest = { kind: 'narrowest', tolerance: 1 } as const;
  await expect(seek(project, parseRecipe({ weightScale: 'group' }), narrowest)).rejects.toThrow(/rules out.*tile/);
  await expect(allocate(project, parseRecipe({ weights: 'float', sparsity: '2:4' }), 1e6)).rejects.toThrow(
    /no weights/,
  );
  await project.dispose();
});

test('a search keeps scales for each token, and so takes signed activations', () => {
  expect(widestAt(parseRecipe({ activations: 'fp8_e4m3', activationScale: 'dynamic' }), 16).activations).toBe('int8');
});

test('the allocator leaves corrected float layers in float', async () => {
  const project = PROJECTS.mlp(await openBackend('cpu'));
  const { recipe } = await allocate(project, parseRecipe({ method: 'rtn', correctFloatLayers: true }), 1e6);
  expect(Object.keys(recipe.overrides)).toEqual(['a.down', 'a.up', 'b.down', 'b.up']);
  await project.dispose();
});

test('a sweep drops conflicting points with their reason', () => {
  const fixed = { method: ['optq'], constraint: ['axe'], activations: ['uint8'], tile: [32] };
  const grid = { ...fixed, weights: ['mxint4', 'nf4'], accumulator: [14, 16] } as SweepGrid;
  expect(expandGrid(parseRecipe({}), grid).map(({ weights }) => weights)).toEqual(['mxint4', 'mxint4']);
  expect(droppedPoints(parseRecipe({}), grid)).toEqual([{ reason: expect.stringContaining('nf4 is not'), count: 2 }]);
});
