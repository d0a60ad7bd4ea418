import { expect, test } from 'vitest';
import { file } from '../data/testing/prepare';
import { sniff } from './sniff';

test('a file that starts with many HTML comments is sniffed', async () => {
  const comments = '<!---->'.repeat(70);
  expect(await sniff(file('a.txt', `${comments}text`))).toEqual({ kind: 'text' });
  expect(await sniff(file('a.txt', `${comments}<html>`))).toMatchObject({ kind: 'wrong' });
});
