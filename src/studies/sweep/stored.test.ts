import { readFileSync } from 'node:fs';
import Papa from 'papaparse';
import { expect, test } from 'vitest';
import { sweepCsv } from './csv';
import { differenceBetween, parseSweep, recipeAt } from './file';
import { sampleSweep } from './testing/sample';

const rowsFor = (name) => Papa.parse(sweepCsv(sampleSweep(name)), { header: true, skipEmptyLines: true }).data;

test.each(['=1+1', '+1', '-1', '@SUM(A1)', '\t=1', ' =1', '\n=1', '＝1', '=a\nb'])(
  '%j is no formula in CSV',
  (name) => {
    expect(rowsFor(name)).toMatchObject(Array(2).fill({ model: `'${name}`, measured: '-3.5' }));
  },
);

test.each(['a,"b"\r\nc', 'a;b', 'a\tb'])('%j stays one cell', (name) => {
  expect(rowsFor(name)).toMatchObject(Array(2).fill({ model: name, method: 'optq' }));
  expect(sweepCsv(sampleSweep(name))).toContain('\r\n"a');
});

test('a small file cannot describe a grid of billions of points', () => {
  const sweep = sampleSweep();
  const grid = Object.fromEntries(Object.entries(sweep.grid).map(([axis, [value]]) => [axis, Array(50).fill(value)]));
  expect(() => parseSweep({ ...sweep, grid }, 's.json')).toThrow('s.json: the grid has more than 250,000 points');
  expect(parseSweep({ ...sweep, grid: { ...grid, weights: [] }, points: [] }, 's.json').points).toEqual([]);
});

test('a sweep that is saved again with its keys in another order is the same sweep', () => {
  const sweep = sampleSweep();
  const withEntries = (entries) => ({ ...sweep, recipe: { ...sweep.recipe, overrides: Object.fromEntries(entries) } });
  const entries = Object.entries(sweep.recipe.overrides);
  expect(differenceBetween(sweep, withEntries(entries.toReversed()))).toBeNull();
  expect(differenceBetween(sweep, withEntries(entries.slice(1)))).toBe('recipe');
});

test('a sweep of version 2 opens whole, with its further axes', () => {
  const stored = JSON.parse(readFileSync(new URL('./testing/v2.json', import.meta.url), 'utf8'));
  const sweep = parseSweep(stored, 'v2.json');
  expect(sweep).toMatchObject(stored);
  expect(sweep.points.map((point) => recipeAt(sweep.recipe, point).bound)).toEqual(['box', 'norm']);
});
