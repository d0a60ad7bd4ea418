// The vocabularies and the expected tokens come from transformers, by tools/references/inputs.py.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { withAuxiliaryFiles } from '../../model/auxiliary-files';
import { file, modelOf, spec } from '../testing/prepare';
import { loadTokenizer } from './tokenizer';

const stored = (name) => readFileSync(new URL(`testing/${name}`, import.meta.url));
const { sentences, messages, cases } = JSON.parse(stored('expected.json').toString());

async function tokenizerOf({ kind, files, settings }) {
  const folder = [
    ...files.map((name) => file(name, stored(name))),
    file('config.json', JSON.stringify({ model_type: kind })),
    file('tokenizer_config.json', JSON.stringify(settings)),
  ];
  return loadTokenizer(await withAuxiliaryFiles(modelOf([spec('ids', ['n', 's'], 'int64')]), folder), 'text');
}

test.each(cases)('$kind, from $files, gives the tokens of transformers', async (each) => {
  const tokenizer = await tokenizerOf(each);
  expect(sentences.map((text) => tokenizer.sentence(text, undefined, 99).ids)).toEqual(each.ids);
  expect([9, 12, 16].map((most) => tokenizer.sentence(sentences[0], sentences[1], most).ids)).toEqual(each.cut);
  expect(tokenizer.chat?.(messages) ?? null).toEqual(each.chat);
});

test('a class that splits text by other rules needs its tokenizer.json', async () => {
  await expect(tokenizerOf({ ...cases[3], settings: { tokenizer_class: 'Qwen2Tokenizer' } })).rejects.toThrow(
    'a Qwen2Tokenizer tokenizer is read only from its tokenizer.json',
  );
});
