import { expect, test } from 'vitest';
import { gaussianArray, seededRandom } from '../base/random';
import { columnRange, reversed, rowRange, transposed } from './matrix';
import { addSolution, cholesky, reverseCholesky } from './ops/cholesky';
import { codeStatistics, ZERO_BIN } from './ops/code-statistics';
import { arranged, readDiagonal } from './ops/elementwise';
import { gemm, gram } from './ops/gemm';
import { addLowerProduct, addQuadraticForms, scaleLowerRows, symmetrize } from './ops/triangular';
import { download, withScope } from './scope';
import { onBothBackends } from './testing/backends';
import { build, distance, flatten, invert, multiply, toRows, transpose, type Rows } from './testing/float64';

const random = seededRandom(1);
const noise = (m: number, n: number) => toRows(gaussianArray(m * n, random), m);
const upper = (a: Rows) => a.map((row, i) => row.map((value, j) => (j >= i ? value : 0)));

onBothBackends('operations', (backend) => {
  test.each([
    [1, 1, 1],
    [7, 13, 5],
    [64, 64, 64],
    [131, 523, 270],
  ])('gemm %i × %i × %i takes any transposes', async (m, n, k) => {
    const [a, b, c] = [noise(m, k), noise(k, n), noise(m, n)];
    const expected = multiply(a, b).map((row, i) => row.map((value, j) => 2 * value - c[i][j]));
    await withScope(backend(), async (scope) => {
      const views = (rows: Rows) => [
        scope.upload(flatten(rows), rows.length),
        transposed(scope.upload(flatten(transpose(rows)), rows[0].length)),
        reversed(scope.upload(flatten(rows).reverse(), rows.length)),
      ];
      for (const left of views(a)) {
        for (const right of views(b)) {
          const result = scope.upload(flatten(c), m);
          gemm(left, right, result, { alpha: 2, beta: -1 });
          expect(distance(toRows(await download(result), m), expected)).toBeLessThan(1e-5);
        }
      }
    });
  });

  test('gemm leaves what lies outside its view alone', () =>
    withScope(backend(), async (scope) => {
      const ones = scope.upload(new Float32Array(9).fill(1), 3);
      const c = scope.upload(new Float32Array(100).fill(7), 10);
      gemm(ones, ones, columnRange(rowRange(c, 2, 5), 1, 4));
      const expected = build(10, 10, (i, j) => (i >= 2 && i < 5 && j >= 1 && j < 4 ? 3 : 7));
      expect(toRows(await download(c), 10)).toEqual(expected);
    }));

  test.each([1, 37, 530])('gram sums batches at K = %i', (K) =>
    withScope(backend(), async (scope) => {
      const x = noise(30, K);
      const h = scope.zeros(K, K);
      gram(scope.upload(flatten(x.slice(0, 11)), 11), h);
      gram(scope.upload(flatten(x.slice(11)), 19), h);
      const full = toRows(await download(arranged(scope, h, { symmetric: true })), K);
      expect(distance(full, multiply(transpose(x), x))).toBeLessThan(1e-5);
    }),
  );

  test.each([1, 16, 17, 101])('cholesky factors at K = %i', (K) =>
    withScope(backend(), async (scope) => {
      const x = noise(3 * K + 2, K);
      const a = multiply(transpose(x), x);
      const r = scope.zeros(K, K);
      cholesky(scope.upload(flatten(a), K), r, 0);
      const factor = upper(toRows(await download(r), K));
      expect(distance(multiply(transpose(factor), factor), a)).toBeLessThan(1e-5);
    }),
  );

  test.each([1, 17, 275])('a Gram matrix is mirrored, factored by panels and solved at K = %i', (K) =>
    withScope(backend(), async (scope) => {
      const [x, b] = [noise(K + 9, K), noise(K, 9)];
      const [h, f, solved] = [scope.zeros(K, K), scope.zeros(K, K), scope.zeros(K, 9)];
      gram(scope.upload(flatten(x), x.length), h);
      symmetrize(h);
      reverseCholesky(f, 3, 0, (scratch, from, to) => arranged(scratch, columnRange(rowRange(h, from, to), 0, to)));
      const pivots = await readDiagonal(f);
      scaleLowerRows(
        f,
        pivots.map((pivot) => 1 / pivot),
      );
      addSolution(
        f,
        pivots.map((pivot) => pivot ** 2),
        scope.upload(flatten(b), K),
        solved,
      );
      const a = multiply(transpose(x), x).map((row, i) => row.map((value, j) => value + (i === j ? 3 : 0)));
      expect(distance(toRows(await download(solved), K), multiply(invert(a), b))).toBeLessThan(1e-4);
    }),
  );

  test.each([5, 64, 200])('triangular products and quadratic forms equal the full ones at K = %i', (K) =>
    withScope(backend(), async (scope) => {
      const [x, y, root] = [noise(K, 7), noise(K, 7), noise(K, K)];
      const put = (rows: Rows) => scope.upload(flatten(rows), rows.length);
      const lower = transpose(upper(root));
      const product = scope.zeros(K, 7);
      addLowerProduct(put(lower), put(x), product);
      expect(distance(toRows(await download(product), K), multiply(lower, x))).toBeLessThan(1e-5);

      const h = multiply(transpose(root), root);
      const sums = scope.zeros(1, 7);
      addQuadraticForms(put(h), put(x), put(y), sums);
      const [square, linear] = [multiply(h, x), y].map((right) => multiply(transpose(x), right));
      const expected = build(1, 7, (_, j) => square[j][j] + 2 * linear[j][j]);
      expect(distance(toRows(await download(sums), 1), expected)).toBeLessThan(1e-5);
    }),
  );

  test('cholesky marks the pivot at which an indefinite matrix fails', () =>
    withScope(backend(), async (scope) => {
      const r = scope.zeros(2, 2);
      cholesky(scope.upload(Float32Array.of(1, 2, 2, 1), 2), r, 0);
      expect([...(await readDiagonal(r))]).toEqual([1, 0]);
    }));

  test('code statistics keep settings and tiles apart', () =>
    withScope(backend(), async (scope) => {
      const codes = scope.upload(Float32Array.of(3, -1, -2, -1, 4, 0), 3);
      const [first, second] = await codeStatistics(codes, { settings: 2, tile: 2, input: { min: -8, max: 7 } });
      expect(first.sums).toEqual({ min: -38, max: 37 });
      expect(second.sums).toEqual({ min: -14, max: 16 });
      expect([...second.histogram.subarray(ZERO_BIN - 2, ZERO_BIN + 2)]).toEqual([0, 2, 1, 0]);
    }));
});
