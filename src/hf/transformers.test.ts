// The folders and their outputs come from transformers, sentence-transformers and timm, by the scripts in tools/references.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { floatTensor } from '../base/tensor';
import { tabulate } from '../data/arrays';
import { fillInputs } from '../data/fill';
import { readNpz } from '../data/npz';
import { cacheLinks } from '../model/cache';
import { difference, runOnce, runStages } from '../model/testing/graphs';
import { numberList } from '../tasks/outputs';
import { importWeights } from './import';

const FOLDER = new URL('testing/transformers/', import.meta.url);

async function open(folder) {
  const at = (name) => new URL(`${folder}/${name}`, FOLDER);
  const names = readdirSync(at(''), { recursive: true }).filter((name) => statSync(at(name)).isFile());
  const files = names.map((name) => ({ name, blob: new Blob([readFileSync(at(name))]) }));
  const model = await importWeights(files);
  const arrays = Object.entries(await readNpz(files.find(({ name }) => name === 'expected.npz')!));
  const isInput = ([name]) => model.inputs.some((input) => input.name === name);
  const expected = Object.fromEntries(arrays.filter((entry) => !isInput(entry)));
  return { model, given: Object.fromEntries(arrays.filter(isInput)), expected };
}

const only = (outputs, expected) => Object.fromEntries(Object.keys(expected).map((name) => [name, outputs[name]]));

test.each(readdirSync(FOLDER))('%s gives the outputs of its own library, whole and in stages', async (folder) => {
  const { model, given, expected } = await open(folder);
  const inputs = fillInputs(model, given, 0);
  expect(difference(only(await runOnce(model.proto, inputs), expected), expected)).toBeLessThan(1e-5);
  expect(difference(only((await runStages(model, inputs)).at(-1), expected), expected)).toBeLessThan(1e-5);
  expect(model.skipped).toEqual([]);
});

test.each(['gpt2', 'opt', 'gpt_neox', 'llama', 'mistral', 'qwen3', 'gemma3', 'phi3-short'])(
  '%s gives the same logits token by token from its cache, behind padding on the left',
  async (folder) => {
    const { model, given, expected } = await open(folder);
    const [ids, V] = [numberList(given.input_ids).slice(0, 7), expected.logits.dims[2]];
    let cache = {};
    for (const [from, to] of [
      [-2, 3],
      [3, 4],
      [4, 6],
      [6, 7],
    ]) {
      const input_ids = tabulate('int64', [1, to - from], (at) => ids[from + at] ?? 0);
      const attention_mask = tabulate('int64', [1, to + 2], (at) => Number(at >= 2));
      const outputs = await runOnce(model.proto, fillInputs(model, { ...cache, input_ids, attention_mask }, 0));
      cache = Object.fromEntries([...cacheLinks(model)].map(([past, present]) => [past, outputs[present]]));
      const last = (data) => ({ logits: floatTensor(data.slice(-V), [V]) });
      expect(difference(last(outputs.logits.data), last(expected.logits.data.slice(0, to * V)))).toBeLessThan(1e-5);
    }
  },
);
