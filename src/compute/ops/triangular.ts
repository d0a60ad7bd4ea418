// Products that skip half of their square matrix.
import { columnRange, rowRange, type Matrix } from '../matrix';
import { withScope } from '../scope';
import { arranged, columnDots } from './elementwise';
import { gemm } from './gemm';

/** At most this many bands of rows: each is a launch, and more would save little. */
const BANDS = 6;
const MIN_BAND = 64;

function inBands(K: number, band: (from: number, to: number) => void): void {
  const size = Math.ceil(K / BANDS / MIN_BAND) * MIN_BAND;
  for (let from = 0; from < K; from += size) band(from, Math.min(K, from + size));
}

/** c += l·b, where `l` is zero above its diagonal. */
export function addLowerProduct(l: Matrix, b: Matrix, c: Matrix): void {
  inBands(l.rows, (from, to) => {
    gemm(columnRange(rowRange(l, from, to), 0, to), rowRange(b, 0, to), rowRange(c, from, to), { beta: 1 });
  });
}

/** Adds xᵀ·h·x + 2·xᵀ·y to sums[0, j], for each column x and its column y of `linear`. `h` is symmetric. */
export function addQuadraticForms(h: Matrix, x: Matrix, linear: Matrix | null, sums: Matrix): void {
  withScope(x.backend, (scope) => {
    const product = linear ? arranged(scope, linear, { alpha: 2 }) : scope.zeros(x.rows, x.cols);
    inBands(h.rows, (from, to) => {
      const [band, target] = [rowRange(h, from, to), rowRange(product, from, to)];
      gemm(columnRange(band, from, to), rowRange(x, from, to), target, { beta: 1 });
      // What lies left of the diagonal stands in for its mirror image too.
      gemm(columnRange(band, 0, from), rowRange(x, 0, from), target, { alpha: 2, beta: 1 });
    });
    columnDots(x, product, sums);
  });
}
