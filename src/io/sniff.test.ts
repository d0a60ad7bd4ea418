import { expect, test } from 'vitest';
import { file } from '../data/testing/prepare';
import { sniff } from './sniff';

test('a file that starts with many HTML comments is sniffed', async () => {
  const comments = '<!---->'.repeat(70);
  expect(await sniff(file('a.txt', `${comments}text`))).toEqual({ kind: 'text' });
  expect(await sniff(file('a.txt', `${comments}<html>`))).toMatchObject({ kind: 'wrong' });
});

test('audio is named as such, and text that starts like it is not', async () => {
  for (const head of ['RIFF\x24\0\0\0WAVEfmt ', 'fLaC\0\0', 'OggS\0\x02', 'ID3\x04\0\0'])
    expect(await sniff(file('a', head))).toMatchObject({ cause: expect.stringMatching(/^audio.*\.npz/) });
  expect(await sniff(file('a', 'ID3,ID4\n1,2\n'))).toEqual({ kind: 'text' });
});
