import { Command } from 'commander';
import { expect, test } from 'vitest';
import { parseRecipe } from '../recipe/parse';
import { completeGrid } from '../studies/sweep/grid';
import { gridOptions, parseShard } from './sweep-flags';

function grid(line: string, recipe = {}) {
  const command = new Command().exitOverride().configureOutput({ writeErr: () => undefined });
  for (const option of gridOptions()) command.addOption(option);
  return completeGrid(command.parse(line.split(' '), { from: 'user' }).opts(), parseRecipe(recipe));
}

test('ranges and lists fill the grid, and the recipe fills the rest', () => {
  const recipe = { method: 'gpfq', activations: 'int8', accumulator: 15 };
  expect(grid('--weight-bits 3..4,8,4 --activation-bits 6 --tile 64,none', recipe)).toEqual({
    method: ['gpfq'],
    constraint: ['axe'],
    weights: ['int3', 'int4', 'int8'],
    activations: ['int6'],
    accumulator: [15],
    tile: [64, null],
  });
});

test('two names for one method make one entry', () =>
  expect(grid('--method gptq,fit,optq').method).toEqual(['optq', 'fit']));

test.each(['--weight-bits 8..3', '--weight-bits 1..4', '--accumulator 13,', '--tile 1..999999', '--method best'])(
  '%s is refused',
  (line) => expect(() => grid(line)).toThrow(/is invalid/),
);

test('a range with a dash is shown its spelling', () => expect(() => grid('--accumulator 13-16')).toThrow('as 13..16'));

test.each(['0/2', '3/2', '1', '1/2/3'])('the shard %s is refused', (text) =>
  expect(() => parseShard(text)).toThrow(/i\/n/),
);
