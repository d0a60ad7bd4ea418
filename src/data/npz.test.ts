import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { writeNpy, writeNpz } from '../base/numpy';
import { floatTensor } from '../base/tensor';
import { fromFloat16 } from '../onnx/half';
import { ARRAYS, tensorOver } from './arrays';
import { readNpy } from './npy';
import { readNpz } from './npz';

const asFile = (bytes) => ({ name: 'data.npz', blob: new Blob([bytes]) });
// Written by NumPy 2.4's savez and savez_compressed: arange(24).reshape(2, 3, 4) in several types and layouts.
const fixture = (name) => readFileSync(new URL(`testing/${name}.npz`, import.meta.url));

describe('NumPy files', () => {
  it.each(['stored', 'compressed'])('reads every layout in a %s archive from NumPy', async (name) => {
    const arrays = await readNpz(asFile(fixture(name)));
    expect(Object.keys(arrays)).toEqual(['plain', 'fortran', 'big', 'half', 'bytes']);
    for (const { dims, data } of Object.values(arrays)) {
      expect(dims).toEqual([2, 3, 4]);
      expect(Array.from(data, Number)).toEqual([...Array(24).keys()]);
    }
  });

  it('reads back what it writes, in every type and rank', async () => {
    for (const [type, { BYTES_PER_ELEMENT }] of Object.entries(ARRAYS)) {
      const filled = (dims, size) => tensorOver(type, dims, new Uint8Array(size * BYTES_PER_ELEMENT).fill(1).buffer);
      const arrays = {
        scalar: filled([], 1),
        vector: filled([3], 3),
        empty: filled([0, 2], 0),
        'a/é': filled([2, 2], 4),
      };
      expect(await readNpz(asFile(await writeNpz(arrays)))).toEqual(arrays);
    }
  });

  it('widens the special values of float16', () => {
    expect([...fromFloat16(Uint16Array.of(1, 0x7bff, 0xc000, 0xfc00, 0x7e00))]).toEqual([
      2 ** -24,
      65504,
      -2,
      -Infinity,
      NaN,
    ]);
  });

  it('names truncation and types that are not numbers', () => {
    const bytes = Buffer.from(writeNpy(floatTensor(new Float32Array(6), [2, 3])));
    expect(() => readNpy(bytes.subarray(0, -1), 'x.npy')).toThrow('x.npy: truncated: shape [2, 3] needs 24 bytes');
    bytes.write('<U4', bytes.indexOf('<f4'));
    expect(() => readNpy(bytes, 'x.npy')).toThrow('x.npy: holds text');
  });

  it.each(['stored', 'compressed'])('refuses a %s archive that is cut short', async (name) => {
    for (const end of [4, 200, -1]) {
      await expect(readNpz(asFile(fixture(name).subarray(0, end)))).rejects.toThrow(/^data.npz: .*truncated/);
    }
  });
});
