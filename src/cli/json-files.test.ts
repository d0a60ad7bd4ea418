import { Command } from 'commander';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { fuzz, mutateJson, pick } from '../base/testing/mutate';
import { parseRecipe } from '../recipe/parse';
import { sweepCsv } from '../studies/sweep/csv';
import { sweepJson } from '../studies/sweep/file';
import { mergeShards } from '../studies/sweep/merge';
import { sampleSweep } from '../studies/sweep/testing/sample';
import { resolveRecipe } from './recipe-flags';
import { readSweep } from './sweep-output';

const folder = mkdtempSync(join(tmpdir(), 'tightbit-'));
afterAll(() => rmSync(folder, { recursive: true }));

function write(content) {
  const path = join(folder, 'file.json');
  writeFileSync(path, content);
  return path;
}

const sweep = sampleSweep();
const names = /file\.json: /;

test('damaged recipes and reports', () =>
  fuzz({
    cases: 120,
    names,
    async read(random) {
      const recipe = { ...sweep.recipe, sparsity: '2:4', hadamard: 4, accumulator: 16, tile: 32 };
      const path = write(mutateJson(pick([recipe, { version: 1, recipe }], random), random));
      const read = await resolveRecipe(new Command(), path);
      expect(parseRecipe(JSON.parse(JSON.stringify(read)))).toEqual(JSON.parse(JSON.stringify(read)));
    },
  }));

test('damaged sweeps', () =>
  fuzz({
    cases: 120,
    names,
    async read(random) {
      const name = write(mutateJson(sweep, random));
      const whole = mergeShards([{ name, sweep: await readSweep(name) }]);
      expect(sweepCsv(whole).length * sweepJson(whole).length).toBeGreaterThan(0);
    },
  }));
