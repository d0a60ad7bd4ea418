import fs from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { scratchFile } from '../../base/disk';
import { InputError } from '../../base/errors';
import { floatTensor } from '../../base/tensor';
import { ActivationCache } from './activation-cache';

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
  return scratchFile();
}

function inBrowser(room) {
  const disk = new Uint8Array(1024);
  const write = filling(room, (part, at) => (disk.set(part, at), part.length), 'no space left');
  const handle = {
    getSize: () => 0,
    write: (from, { at }) => write(from, at),
    close: () => undefined,
    read: (into, { at }) => (into.set(disk.subarray(at, at + into.length)), into.length),
  };
  const folder = {
    values: () => [],
    removeEntry: async () => undefined,
    getFileHandle: () => ({ createSyncAccessHandle: () => handle }),
  };
  vi.stubEnv('SSR', false);
  vi.stubGlobal('navigator', { storage: { getDirectory: () => ({ getDirectoryHandle: () => folder }) } });
  return scratchFile();
}

/** 64 bytes. */
const tensor = (value) => floatTensor(new Float32Array(16).fill(value), [16]);

describe.each([inNode, inBrowser])('storage that fills up', (open) => {
  test(`${open.name}: the run goes on in memory, then stops with the cause, and loses nothing`, async () => {
    const room = { bytes: 100 };
    const cache = new ActivationCache(await open(room), 64);
    // The first fits memory and the second the disk. The third is written in part, and memory takes it and two more.
    const kept = [1, 2, 3, 4, 5].map((value) => cache.keep(tensor(value)));
    expect(cache.spilledBytes).toBe(64);
    expect(() => cache.keep(tensor(0))).toThrow(/do not fit in memory.*\(no space left\).*fewer/);
    expect(() => cache.keep(tensor(0))).toThrow(InputError);

    room.bytes = 128;
    kept.push(cache.keep(tensor(6)));
    expect(cache.spilledBytes).toBe(128);
    expect(kept.map(({ data }) => data)).toEqual([1, 2, 3, 4, 5, 6].map((value) => tensor(value).data));
  });
});

test('activations that cannot be read back are an error, not zeros', async () => {
  const kept = new ActivationCache(await scratchFile(), 0).keep(tensor(1));
  vi.spyOn(fs, 'readSync').mockReturnValue(0);
  expect(() => kept.data).toThrow('cannot be read back (only 0 of 64 bytes');
});

test('a tensor is freed when its last owner lets go, and its room on disk is used again', async () => {
  const file = (await scratchFile())!;
  const large = () => floatTensor(new Float32Array(2 ** 18).fill(1), [2 ** 18]);
  const cache = new ActivationCache(file, 2 ** 20);
  const resident = cache.keep(large());
  for (let round = 0; round < 3; round++) cache.release(cache.keep(large()));
  expect([cache.spilledBytes, file.size]).toEqual([3 * 2 ** 20, 2 ** 20]);
  cache.retain(resident);
  cache.release(resident);
  expect(resident.data).toHaveLength(2 ** 18);
  cache.release(resident);
  expect([resident.data.length, cache.residentBytes]).toEqual([0, 0]);
});
