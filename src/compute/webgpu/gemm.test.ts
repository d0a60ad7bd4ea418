import { afterAll, expect, test } from 'vitest';
import { gaussianArray, seededRandom } from '../../base/random';
import { openCpuBackend } from '../cpu/backend';
import { reversed, transposed } from '../matrix';
import { arranged } from '../ops/elementwise';
import { gemm, gram } from '../ops/gemm';
import { download, withScope } from '../scope';
import { openTestGpu } from '../testing/backends';
import { distance, flatten, multiply, toRows, transpose } from '../testing/float64';
import { DISPATCH_LIMITS } from './dispatch';
import { GEMM_SHADERS } from './pipelines';
import { checkShader } from './self-check';

// A workgroup to a dispatch, so that each shader must also find its place in the product.
const backend = await openTestGpu(undefined, { ...DISPATCH_LIMITS, workgroups: 1 });
afterAll(() => backend.dispose());
const random = seededRandom(1);
const noise = (m: number, n: number) => toRows(gaussianArray(m * n, random), m);

test.each(GEMM_SHADERS)('%s multiplies ragged, strided and triangular shapes', (shader) =>
  withScope(backend, async (scope) => {
    backend.gemmShader = shader;
    for (const [m, n, k] of [
      [1, 1, 1],
      [64, 64, 32],
      [35, 70, 44],
      [67, 133, 37],
    ]) {
      const [a, b, c] = [noise(m, k), noise(k, n), noise(m, n)];
      const expected = multiply(a, b).map((row, i) => row.map((value, j) => 2 * value - c[i][j]));
      const [lefts, rights] = [a, b].map((rows) => [
        scope.upload(flatten(rows), rows.length),
        transposed(scope.upload(flatten(transpose(rows)), rows[0].length)),
        reversed(scope.upload(flatten(rows).reverse(), rows.length)),
      ]);
      for (const [layout, left] of lefts.entries()) {
        const result = scope.upload(flatten(c), m);
        gemm(left, rights[layout], result, { alpha: 2, beta: -1 });
        expect(distance(toRows(await download(result), m), expected)).toBeLessThan(1e-5);
      }

      const h = scope.zeros(n, n);
      gram(scope.upload(flatten(b), k), h);
      const full = toRows(await download(arranged(scope, h, { symmetric: true })), n);
      expect(distance(full, multiply(transpose(b), b))).toBeLessThan(1e-5);
    }
  }),
);

// A software adapter never takes `gemm_shared`, so no other test would see it fail the check on a sound GPU.
test('gemm_shared passes the self-check', async () => {
  expect(await checkShader(backend, await openCpuBackend(undefined, 1), 'gemm_shared')).toBeNull();
});

test('the counters follow what crosses to the device', () =>
  withScope(backend, async (scope) => {
    const before = { ...backend.counters };
    const [a, c] = [scope.upload(new Float32Array(64), 8), scope.zeros(8, 8)];
    gemm(a, a, c);
    await download(c);
    const used = Object.entries(backend.counters).map(([name, value]) => [name, value - before[name]]);
    expect(Object.fromEntries(used)).toEqual({ dispatches: 1, readbacks: 1, bytesUp: 256, bytesDown: 256 });
  }));
