import fs from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { InputError } from './errors';
import { Shelf } from './spill';
import { openSpillFile } from './spill-files';
import { floatTensor } from './tensor';

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
  vi.unstubAllEnvs();
});

/** A disk that takes at most 24 bytes at a time, and `room.bytes` in all. */
const filling = (room, write, message) => (part, at) => {
  const count = Math.min(part.length, 24, room.bytes - at);
  if (count <= 0) throw new Error(message);
  return write(part.subarray(0, count), at);
};

function inNode(room) {
  const { writeSync } = fs;
  vi.spyOn(fs, 'writeSync').mockImplementation((descriptor, bytes, _, __, position) =>
    filling(room, (part, at) => writeSync(descriptor, part, 0, part.length, at), 'no space left')(bytes, position),
  );
  return openSpillFile();
}

function inBrowser(room) {
  const disk = new Uint8Array(1024);
  const write = filling(room, (part, at) => (disk.set(part, at), part.length), 'no space left');
  const handle = {
    write: (from, { at }) => write(from, at),
    read: (into, { at }) => (into.set(disk.subarray(at, at + into.length)), into.length),
  };
  const folder = { keys: () => [], getFileHandle: () => ({ createSyncAccessHandle: () => handle }) };
  vi.stubEnv('SSR', false);
  vi.stubGlobal('navigator', { storage: { getDirectory: () => ({ getDirectoryHandle: () => folder }) } });
  return openSpillFile();
}

/** 64 bytes. */
const tensor = (value) => floatTensor(new Float32Array(16).fill(value), [16]);

describe.each([inNode, inBrowser])('storage that fills up', (open) => {
  test(`${open.name}: the run goes on in memory, then stops with the cause, and loses nothing`, async () => {
    const room = { bytes: 100 };
    const shelf = new Shelf(await open(room), 64);
    // The first fits memory and the second the disk. The third is written in part.
    const kept = [1, 2, 3].map((value) => shelf.keep(tensor(value)));
    expect(shelf.spilledBytes).toBe(64);
    expect(() => shelf.keep(tensor(0))).toThrow(/neither memory nor storage \(no space left\).*fewer/);
    expect(() => shelf.keep(tensor(0))).toThrow(InputError);

    room.bytes = 128;
    kept.push(shelf.keep(tensor(4)));
    expect(shelf.spilledBytes).toBe(128);
    expect(kept.map(({ data }) => data)).toEqual([1, 2, 3, 4].map((value) => tensor(value).data));
  });
});

test('activations that cannot be read back are an error, not zeros', async () => {
  const kept = new Shelf(await openSpillFile(), 0).keep(tensor(1));
  vi.spyOn(fs, 'readSync').mockReturnValue(0);
  expect(() => kept.data).toThrow('cannot be read back from storage (only 0 of 64 bytes');
});
