import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Heap } from './heap';

test('live blocks never overlap, and freed ones merge again', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.integer({ min: 1, max: 200_000 }), fc.nat(), fc.boolean())), (steps) => {
      let size = 0;
      const heap = new Heap(64, (end) => (size = Math.max(size, end)));
      const live: [number, number][] = [];
      for (const [bytes, pick, free] of steps) {
        const address = heap.allocate(bytes);
        expect(address + bytes).toBeLessThanOrEqual(size);
        expect(live.filter(([start, size]) => start < address + bytes && address < start + size)).toEqual([]);
        live.push([address, bytes]);
        if (free) heap.release(...live.splice(pick % live.length, 1)[0]);
      }
      for (const block of live) heap.release(...block);
      expect(heap.allocate(5_000_000)).toBe(64);
    }),
  );
});
