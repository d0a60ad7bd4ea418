import { expect, test } from 'vitest';
import { readHeader } from './safetensors';
import { rawSafetensors } from './testing/folders';

test('a header or a rank beyond its limit is refused for that', async () => {
  const blob = new Blob([BigUint64Array.of(100_000_001n), '{', new Uint8Array(1e8)]);
  await expect(readHeader({ name: 'a', blob })).rejects.toThrow('a: its header is over the limit of 100 MB');
  const w = { dtype: 'F32', shape: Array(65).fill(1), data_offsets: [0, 4] };
  await expect(readHeader(rawSafetensors('a', { w }, ['1234']))).rejects.toThrow('65 axes, over the limit of 64');
});
