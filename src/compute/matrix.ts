import type { Backend, Storage } from './backend';

/** A strided view of device memory: element (i, j) is word `offset + i·rowStride + j·colStride`. */
export interface Matrix {
  backend: Backend;
  storage: Storage;
  offset: number;
  rows: number;
  cols: number;
  rowStride: number;
  colStride: number;
}

export function transposed(m: Matrix): Matrix {
  return { ...m, rows: m.cols, cols: m.rows, rowStride: m.colStride, colStride: m.rowStride };
}

export function rowRange(m: Matrix, from: number, to = m.rows): Matrix {
  return { ...m, offset: m.offset + from * m.rowStride, rows: to - from };
}

export function columnRange(m: Matrix, from: number, to = m.cols): Matrix {
  return { ...m, offset: m.offset + from * m.colStride, cols: to - from };
}

export function upsideDown(m: Matrix): Matrix {
  return { ...m, offset: m.offset + (m.rows - 1) * m.rowStride, rowStride: -m.rowStride };
}

/** Rows and columns both in reverse order. */
export function reversed(m: Matrix): Matrix {
  return transposed(upsideDown(transposed(upsideDown(m))));
}

/** The diagonal, as one row. */
export function diagonalOf(m: Matrix): Matrix {
  return { ...m, rows: 1, colStride: m.rowStride + m.colStride };
}

/** A single row, repeated. */
export function repeatedRow(m: Matrix, rows: number): Matrix {
  return { ...m, rows, rowStride: 0 };
}
