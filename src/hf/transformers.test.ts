// The folders and their logits come from transformers itself, by tools/references/decoders.py.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readNpz } from '../data/npz';
import { difference, runOnce, runStages } from '../model/testing/graphs';
import { importWeights } from './import';

const FOLDER = new URL('testing/transformers/', import.meta.url);

test.each(readdirSync(FOLDER))('%s gives the logits of transformers, whole and in stages', async (folder) => {
  const file = (name) => ({ name, blob: new Blob([readFileSync(new URL(`${folder}/${name}`, FOLDER))]) });
  const model = await importWeights([file('config.json'), file('model.safetensors')]);
  const { input_ids, logits } = await readNpz(file('expected.npz'));
  expect(difference(await runOnce(model.proto, { input_ids }), { logits })).toBeLessThan(1e-5);
  expect(difference((await runStages(model, { input_ids })).at(-1)!, { logits })).toBeLessThan(1e-5);
  expect(model.skipped).toEqual([]);
});
