import type { Grid } from '../../numerics/grid';
import { diagonalOf, rowRange, type Matrix } from '../matrix';
import { download, withScope, type Scope } from '../scope';
import { inLaunches } from './blocks';
import { gridTable } from './grid';

export interface Arrangement {
  /** For each row and column of the result, the one of the source that it takes. */
  rows?: Int32Array;
  cols?: Int32Array;
  /** A factor for each row of the result. */
  rowScale?: Float32Array;
  /** The source is symmetric, and only its upper triangle is valid. */
  symmetric?: boolean;
  /** Zeros the source's share above the result's diagonal. */
  lower?: boolean;
  /** Added to the result's diagonal. */
  diagonal?: number;
  alpha?: number;
  beta?: number;
}

/** target[i, j] = alpha · rowScale[i] · source[rows[i], cols[j]] + beta · target[i, j]. */
export function arrange(source: Matrix, target: Matrix, options: Arrangement = {}): void {
  withScope(target.backend, (scope) => {
    // A binding cannot be left empty; the source stands in for the ones that are not read.
    const [rows, cols, rowScale] = [options.rows, options.cols, options.rowScale].map(
      (data) => (data ? scope.upload(data) : source).storage,
    );
    target.backend.launch({
      kernel: 'arrange',
      buffers: [source.storage, target.storage, rows, cols, rowScale],
      ints: {
        m: target.rows,
        n: target.cols,
        sourceOffset: source.offset,
        sourceRow: source.rowStride,
        sourceCol: source.colStride,
        targetOffset: target.offset,
        targetRow: target.rowStride,
        pickRows: options.rows !== undefined,
        pickCols: options.cols !== undefined,
        scaleRows: options.rowScale !== undefined,
        symmetric: options.symmetric ?? false,
        lower: options.lower ?? false,
      },
      floats: { alpha: options.alpha ?? 1, beta: options.beta ?? 0, diagonal: options.diagonal ?? 0 },
      extent: [target.cols, target.rows],
      steps: 32,
    });
  });
}

/** `arrange` into a new matrix. */
export function arranged(scope: Scope, source: Matrix, options: Arrangement = {}): Matrix {
  const target = scope.zeros(options.rows?.length ?? source.rows, options.cols?.length ?? source.cols);
  arrange(source, target, options);
  return target;
}

/** `copies` of the source side by side. */
export function tiled(scope: Scope, source: Matrix, copies: number): Matrix {
  const cols = copies > 1 ? new Int32Array(source.cols * copies).map((_, j) => j % source.cols) : undefined;
  return arranged(scope, source, { cols });
}

export function readDiagonal(m: Matrix): Promise<Float32Array> {
  return withScope(m.backend, (scope) => download(arranged(scope, diagonalOf(m))));
}

/** target[i, j] = alpha · level(codes[i, j]) · scales[groups[i], j] + beta · target[i, j], on whole matrices. */
export function rescale(
  codes: Matrix,
  scales: Matrix,
  groups: Int32Array,
  target: Matrix,
  alpha = 1,
  beta = 0,
  grid: Grid | null = null,
): void {
  withScope(target.backend, (scope) => {
    target.backend.launch({
      kernel: 'rescale',
      buffers: [codes.storage, scales.storage, scope.upload(groups).storage, target.storage, gridTable(scope, grid)],
      ints: { m: target.rows, n: target.cols, stride: target.rowStride, onGrid: grid !== null },
      floats: { alpha, beta },
      extent: [target.cols, target.rows],
      steps: 8,
    });
  });
}

/** Adds Σ_i a[i, j] · b[i, j] to sums[0, j]. All three have contiguous rows. */
export function columnDots(a: Matrix, b: Matrix, sums: Matrix): void {
  inLaunches(a.backend, 0, a.rows, 1, (from, to) =>
    a.backend.launch({
      kernel: 'column_dots',
      buffers: [a.storage, b.storage, sums.storage],
      ints: {
        m: to - from,
        n: a.cols,
        aOffset: rowRange(a, from).offset,
        aRow: a.rowStride,
        bOffset: rowRange(b, from).offset,
        bRow: b.rowStride,
        sumOffset: sums.offset,
      },
      extent: [a.cols, 1],
      steps: to - from,
    }),
  );
}
