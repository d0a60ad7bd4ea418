import { expect, test, vi } from 'vitest';
import { gaussianArray, seededRandom } from '../../base/random';
import type { Backend } from '../../compute/backend';
import { openCpuBackend } from '../../compute/cpu/backend';
import { columnRange, reversed, transposed, upsideDown } from '../../compute/matrix';
import { arranged } from '../../compute/ops/elementwise';
import { gemm, gram } from '../../compute/ops/gemm';
import { download, withScope } from '../../compute/scope';
import { openNodeRuntime } from '../../runtime/node';
import { multiplierOn } from './multiplier';

const [D, K, C] = [2101, 1043, 131];
const [x, w] = [D * K, K * C].map((length, seed) => gaussianArray(length, seededRandom(seed)));

/** Each product reads an earlier one, and the memory and the array of an upload are reused before it has run. */
function chain(backend: Backend): Promise<Float32Array> {
  return withScope(backend, (scope) => {
    const [H, Y, Z] = [scope.zeros(K, K), scope.upload(w, K), scope.zeros(C, K + 2)];
    withScope(backend, (scratch) => gram(scratch.upload(x, D), H));
    const copy = w.slice();
    const W = scope.upload(copy, K);
    copy.fill(NaN);
    const full = arranged(scope, H, { symmetric: true, alpha: 1 / D });
    gemm(reversed(full), upsideDown(W), upsideDown(Y), { alpha: -0.5, beta: 2 });
    gemm(transposed(Y), transposed(full), columnRange(Z, 1, K + 1));
    return download(Z);
  });
}

test('products on the runtime equal those of the kernels, in the order of their launches', async () => {
  const multiplier = multiplierOn(await openNodeRuntime());
  const multiply = vi.spyOn(multiplier, 'multiply');
  const backend = await openCpuBackend(undefined, 1, multiplier);
  const [actual, expected] = [await chain(backend), await chain(await openCpuBackend(undefined, 1))];
  backend.dispose();
  expect(new Set(multiply.mock.calls.map(([a, b]) => `${a.transposed} ${b.transposed}`)).size).toBe(3);
  expect(actual.reduce((most, value, i) => Math.max(most, Math.abs(value - expected[i])), 0)).toBeLessThan(1e-4);
});

test('a product that fails is reported by the next read', async () => {
  const multiply = () => Promise.reject(new Error('out of memory'));
  const backend = await openCpuBackend(undefined, 1, { ...multiplierOn(await openNodeRuntime()), multiply });
  await expect(chain(backend)).rejects.toThrow('out of memory');
});
