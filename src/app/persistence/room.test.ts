import { afterEach, expect, test, vi } from 'vitest';
import { checkRoom } from './room';

const model = [{ name: 'model.safetensors', blob: { size: 3.4e9 } as Blob }];
const using = (usage: number) =>
  vi.stubGlobal('navigator', { storage: { estimate: async () => ({ quota: 10e9, usage }) } });
afterEach(() => void vi.unstubAllGlobals());

test('files are kept only where that leaves room for a run', async () => {
  using(3e9);
  await checkRoom(model);
  using(5e9);
  await expect(checkRoom(model)).rejects.toThrow(/storage is full \(5(\.0+)? GB free.* take 6\.80? GB/);
});
