// Operations that skip half of their square matrix.
import { columnRange, rowRange, transposed, type Matrix } from '../matrix';
import { withScope } from '../scope';
import { arrange, arranged, columnDots } from './elementwise';
import { gemm } from './gemm';

/** At most this many bands of rows: each is a launch, and more would save little. */
const BANDS = 6;
const MIN_BAND = 64;
/** A shader may not read and write one buffer, so changes in place go through a copy of this many rows. */
const COPIED_ROWS = 256;

export function inBands(
  K: number,
  band: (from: number, to: number) => void,
  size = Math.ceil(K / BANDS / MIN_BAND) * MIN_BAND,
): void {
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

/** Copies the upper triangle of `h` over the lower one. */
export function symmetrize(h: Matrix): void {
  const mirror = (from: number, to: number): void =>
    withScope(h.backend, (scope) => {
      const [band, above] = [rowRange(h, from, to), columnRange(rowRange(h, 0, from), from, to)];
      const corner = columnRange(band, from, to);
      arrange(arranged(scope, corner, { symmetric: true }), corner);
      if (from > 0) arrange(arranged(scope, transposed(above)), columnRange(band, 0, from));
    });
  inBands(h.rows, mirror, COPIED_ROWS);
}

/** Multiplies each row of the lower triangle of `l` by its factor. What lies above the diagonal is left undefined. */
export function scaleLowerRows(l: Matrix, factors: Float32Array): void {
  const scale = (from: number, to: number): void =>
    withScope(l.backend, (scope) => {
      const band = columnRange(rowRange(l, from, to), 0, to);
      arrange(arranged(scope, band), band, { rowScale: factors.subarray(from, to) });
    });
  inBands(l.rows, scale, COPIED_ROWS);
}
