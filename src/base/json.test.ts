import { expect, test } from 'vitest';
import { InputError } from './errors';
import { checkJsonLimits, MAX_JSON_DEPTH, MAX_JSON_VALUES, readJsonObject } from './json';

const read = (content) => readJsonObject({ name: 'c.json', blob: new Blob([content]) });
const nested = (depth) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;

test('nesting has a limit, which brackets in strings do not count towards', async () => {
  await expect(read(nested(MAX_JSON_DEPTH))).resolves.toHaveProperty('a.a.a');
  await expect(read(nested(MAX_JSON_DEPTH + 1))).rejects.toThrow('c.json: its JSON is nested more than 64 levels');
  const value = { text: `\\"${'['.repeat(100)}` };
  expect(await read(JSON.stringify(value))).toEqual(value);
});

test('so have the number of values and the size', async () => {
  expect(() => checkJsonLimits(`[${','.repeat(MAX_JSON_VALUES)}]`, 'c.json')).toThrow('more than 8,388,608 values');
  await expect(readJsonObject({ name: 'c.json', blob: { size: 2e8 } })).rejects.toThrow('the limit is 100 MB');
});

test('UTF-16 is read with or without its mark', async () => {
  for (const text of ['{"é":1}', '\uFEFF{"é":1}']) {
    const little = () => Buffer.from(text, 'utf16le');
    for (const bytes of [text, little(), little().swap16()]) expect(await read(bytes)).toEqual({ é: 1 });
  }
});

test('a legacy code page is refused, not misread', async () => {
  await expect(read(Buffer.from('{"tête":1}', 'latin1'))).rejects.toThrow('c.json: not JSON, or not valid utf-8');
});

test('a refusal stays one short line, whatever name it quotes', () => {
  const { message } = new InputError(`m.onnx: "\x1b[2J\n${'a'.repeat(1e5)}\u202e" holds NaN`);
  expect(message).toMatch(/^m\.onnx: " \[2J a+…a+ " holds NaN$/);
  expect(message).toHaveLength(2000);
});
