import { afterEach, expect, test, vi } from 'vitest';
import { InputError } from '../errors';
import { seededRandom } from '../random';
import { fuzz, mutateBytes, mutateJson, mutateText } from './mutate';

afterEach(() => vi.unstubAllEnvs());

test.each([
  [mutateBytes, Uint8Array.from({ length: 64 }, (_, i) => i)],
  [mutateText, 'width,height\n12,34\n'],
  [mutateJson, { shape: [2, 3], name: 'w' }],
])('a seed fixes the damage, and the original stays whole (%#)', (mutate, original) => {
  const kept = structuredClone(original);
  const run = () => Array.from({ length: 40 }, (_, seed) => String(mutate(original, seededRandom(seed))));
  expect(run()).toEqual(run());
  expect(new Set(run()).size).toBeGreaterThan(20);
  expect(original).toEqual(kept);
});

test.each([
  ['a crash', new TypeError('x')],
  ['a relabelled crash', new InputError('a.bin: damaged (Cannot read properties of undefined)')],
  ['a refusal without a file', new InputError('damaged')],
])('a campaign fails on %s', async (_, error) => {
  const read = (random) => (random() < 0.5 ? Promise.reject(error) : null);
  await expect(fuzz({ cases: 20, names: /^a\.bin: /, read })).rejects.toThrow();
});

test('TIGHTBIT_FUZZ multiplies the cases', async () => {
  vi.stubEnv('TIGHTBIT_FUZZ', '3');
  const read = vi.fn((random) => (random() < 0.5 ? Promise.reject(new InputError('a.bin: damaged')) : null));
  await fuzz({ cases: 20, names: /^a\.bin: /, read });
  expect(read).toHaveBeenCalledTimes(60);
});
