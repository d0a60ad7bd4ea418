import { expect, test } from 'vitest';
import { joined, readAll } from '../../base/bytes';
import { disposable } from '../../base/memory';
import { storeModule } from './module';

test('codes on disk are fetched only when their tensor is written, and freed after', () => {
  const [K, C] = [1024, 512];
  const fetched: Int8Array[] = [];
  const weights = {
    bits: 4,
    levels: null,
    groupSize: K,
    scales: new Float32Array(C).fill(1),
    get codes() {
      fetched.push(disposable(new Int8Array(K * C).fill(-3)));
      return fetched.at(-1);
    },
  };
  const [, { weight_packed }] = storeModule({ layer: { inputs: K, outputs: C }, weights }, 'int4');
  expect(fetched).toEqual([]);
  expect(Buffer.compare(readAll(joined([weight_packed.data])), Buffer.alloc((K * C) / 2, 0x55))).toBe(0);
  expect(fetched.map(({ length }) => length)).toEqual([0]);
});
