import { Command } from 'commander';
import { expect, test } from 'vitest';
import { parseField, RECIPE_FIELDS, recipeOption, resolveRecipe } from './recipe-flags';

test('formats, transforms and sparsity reach the recipe', async () => {
  const command = new Command();
  for (const field of RECIPE_FIELDS) command.addOption(recipeOption(field));
  const line = '--weights mxint4 --block-size 16 --hadamard 64 --smoothing 0.5 --fold-batch-norm false --sparsity 2:4';
  expect(await resolveRecipe(command.parse(line.split(' '), { from: 'user' }), undefined)).toMatchObject({
    weights: 'mxint4',
    blockSize: 16,
    hadamard: 64,
    smoothing: 0.5,
    foldBatchNorm: false,
    sparsity: '2:4',
  });
  expect(parseField('none', 'sparsity')).toBeNull();
});

test.each([
  ['0.5', 'sparsity', 'a share such as 50%'],
  ['4:4', 'sparsity', 'a pattern such as 2:4'],
  ['48', 'hadamard', 'a power of two'],
])('%s is refused for %s', (text, field, message) => {
  expect(() => parseField(text, field)).toThrow(message);
});
