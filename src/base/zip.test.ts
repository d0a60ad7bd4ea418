import { expect, test } from 'vitest';
import { computed, inMemory, readAll } from './bytes';
import { disposable } from './memory';
import { unzip } from './testing/zip';
import { zipBlobs, zipSources } from './zip';

const ramp = (size: number) => new Uint8Array(size).map((_, i) => i % 251);
const SIZES = { 'a/é.bin': 300_001, empty: 0, last: 7 };

test('members that are freed as they are read, and Blobs, give the same sound archive', async () => {
  const members = Object.entries(SIZES);
  const bytes = readAll(
    await zipSources(members.map(([name, size]) => ({ name, content: computed(size, () => disposable(ramp(size))) }))),
  );
  const found = Object.entries(await unzip(bytes));
  expect(found.map(([name, data]) => [name, Buffer.compare(data, ramp(SIZES[name]))])).toEqual(
    members.map(([name]) => [name, 0]),
  );
  const blob = await zipBlobs(members.map(([name, size]) => ({ name, content: new Blob([ramp(size)]) })));
  expect(Buffer.compare(new Uint8Array(await blob.arrayBuffer()), bytes)).toBe(0);
  // The first header states its member's size.
  expect(Buffer.from(bytes).readUInt32LE(22)).toBe(300_001);
});

test('a member that cannot be read, or a cancellation, ends the work with its own error', async () => {
  const failing = computed(9, () => {
    throw new Error('the disk is gone');
  });
  await expect(zipSources([{ name: 'a', content: failing }])).rejects.toThrow('the disk is gone');
  const job = { signal: AbortSignal.abort() };
  await expect(zipSources([{ name: 'a', content: inMemory(ramp(9)) }], job)).rejects.toThrow(/abort/);
});
