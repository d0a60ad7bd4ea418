import { columnRange, reversed, rowRange, transposed, upsideDown, type Matrix } from '../matrix';
import { withScope, type Scope } from '../scope';
import { BLOCK, inBlocks } from './blocks';
import { arrange, arranged } from './elementwise';
import { gemm } from './gemm';

/** The rows that `reverseCholesky` factors at a time. */
const PANEL = 256;

/** Solves t·y = x for one block of rows, t being lower triangular. A pivot of zero gives a row of zeros. */
function substitute(t: Matrix, x: Matrix, y: Matrix): void {
  x.backend.launch({
    kernel: 'substitute',
    buffers: [t.storage, x.storage, y.storage],
    ints: {
      m: x.rows,
      n: x.cols,
      tOffset: t.offset,
      tRow: t.rowStride,
      tCol: t.colStride,
      xOffset: x.offset,
      xRow: x.rowStride,
      yOffset: y.offset,
      yRow: y.rowStride,
    },
    extent: [x.cols, 1],
    steps: x.rows * x.rows,
    work: x.rows * x.rows * x.cols,
  });
}

/**
 * Writes the upper triangle of `r` so that a = rᵀr, and destroys `a`. A pivot that is not above `floor` leaves a zero
 * on the diagonal of `r`. Given only the first rows of `a`, it writes the same rows of `r`.
 */
export function cholesky(a: Matrix, r: Matrix, floor: number): void {
  withScope(a.backend, (scope) => {
    const corner = scope.zeros(BLOCK, BLOCK);
    inBlocks(
      0,
      a.rows,
      (from, to) => {
        const panel = columnRange(rowRange(a, from, to), from);
        a.backend.launch({
          kernel: 'factor_block',
          buffers: [a.storage, corner.storage],
          ints: { n: to - from, aOffset: panel.offset, aRow: a.rowStride },
          floats: { floor },
          extent: [1, 1],
          steps: BLOCK ** 2,
        });
        substitute(transposed(corner), panel, columnRange(rowRange(r, from, to), from));
      },
      (from, middle, to) => {
        const done = columnRange(rowRange(r, from, middle), middle);
        const next = columnRange(rowRange(a, middle, to), middle);
        gemm(transposed(columnRange(done, 0, to - middle)), done, next, { alpha: -1, beta: 1, upper: true });
      },
    );
  });
}

/** Solves t·y = x, t being lower triangular, and destroys `x`. */
function solveLower(t: Matrix, x: Matrix, y: Matrix): void {
  inBlocks(
    0,
    t.rows,
    (from, to) => substitute(columnRange(rowRange(t, from), from), rowRange(x, from, to), rowRange(y, from, to)),
    (from, middle, to) => {
      const coupling = columnRange(rowRange(t, middle, to), from, middle);
      gemm(coupling, rowRange(y, from, middle), rowRange(x, middle, to), { alpha: -1, beta: 1 });
    },
  );
}

/**
 * Writes the lower triangle of `l` so that a + shift·I = lᵀl. It goes by panels from the last row up, and asks `panelOf`
 * for a[from:to, 0:to] as it needs them, so that no second square matrix is held.
 */
export function reverseCholesky(
  l: Matrix,
  shift: number,
  floor: number,
  panelOf: (scope: Scope, from: number, to: number) => Matrix,
): void {
  for (let from = Math.floor((l.rows - 1) / PANEL) * PANEL; from >= 0; from -= PANEL) {
    const to = Math.min(l.rows, from + PANEL);
    withScope(l.backend, (scope) => {
      const panel = panelOf(scope, from, to);
      const done = columnRange(rowRange(l, to), 0, to);
      if (done.rows > 0) gemm(transposed(columnRange(done, from)), done, panel, { alpha: -1, beta: 1 });
      cholesky(arranged(scope, reversed(panel), { diagonal: shift }), panel, floor);
      arrange(reversed(panel), columnRange(rowRange(l, from, to), 0, to));
    });
  }
}

/** Adds (fᵀ·diag(d)·f)⁻¹·x to `sum`, f being lower triangular, and destroys `x`. */
export function addSolution(f: Matrix, d: Float32Array, x: Matrix, sum: Matrix): void {
  withScope(x.backend, (scope) => {
    const y = scope.zeros(x.rows, x.cols);
    solveLower(reversed(transposed(f)), upsideDown(x), upsideDown(y));
    arrange(y, x, { rowScale: d.map((value) => 1 / value) });
    solveLower(f, x, y);
    arrange(y, sum, { beta: 1 });
  });
}
