import { Command } from 'commander';
import { expect, test } from 'vitest';
import { parseRecipe } from '../recipe/parse';
import { overridden, parseField, RECIPE_FIELDS, recipeOption, resolveRecipe } from './recipe-flags';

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

test('second names give the recipe of the first, from a flag and from a file', () => {
  const expected = parseRecipe({ method: 'optq-refit', order: 'diagonal' });
  expect(overridden({ path: 'r.json', fields: { method: 'gptq-refit', order: 'act-order' } }, {})).toEqual(expected);
  expect([parseField('gptq', 'method'), parseField('act-order', 'order')]).toEqual(['optq', 'diagonal']);
});

test.each([
  ['0.5', 'sparsity', 'a share such as 50%'],
  ['4:4', 'sparsity', 'a pattern such as 2:4'],
  ['gtpq', 'method', 'Choose from rtn, gpfq, optq, optq-refit, ed, fit, a2q+, gptq, gptq-refit.'],
  ['48', 'hadamard', 'a power of two'],
])('%s is refused for %s', (text, field, message) => {
  expect(() => parseField(text, field)).toThrow(message);
});
