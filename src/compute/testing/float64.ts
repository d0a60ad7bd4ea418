// Plain float64 linear algebra on arrays of rows, for tests to compare with.
export type Rows = number[][];

export const build = (m: number, n: number, value: (i: number, j: number) => number): Rows =>
  Array.from({ length: m }, (_, i) => Array.from({ length: n }, (_, j) => value(i, j)));

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
export const dot = (a: number[], b: number[]) => a.reduce((total, value, i) => total + value * b[i], 0);
export const toRows = (data: ArrayLike<number>, m: number): Rows =>
  build(m, data.length / m, (i, j) => data[(i * data.length) / m + j]);
export const flatten = (rows: Rows) => Float32Array.from(rows.flat());
export const transpose = (a: Rows): Rows => build(a[0].length, a.length, (i, j) => a[j][i]);
export const subtract = (a: Rows, b: Rows): Rows => a.map((row, i) => row.map((value, j) => value - b[i][j]));
export const squaredNorm = (a: Rows) => sum(a.map((row) => dot(row, row)));

export function multiply(a: Rows, b: Rows): Rows {
  const columns = transpose(b);
  return a.map((row) => columns.map((column) => dot(row, column)));
}

/** Gauss-Jordan without pivoting, for positive definite matrices. */
export function invert(a: Rows): Rows {
  const n = a.length;
  const work = build(n, 2 * n, (i, j) => (j < n ? a[i][j] : Number(j - n === i)));
  for (let i = 0; i < n; i++) {
    const row = work[i].map((value) => value / work[i][i]);
    for (let k = 0; k < n; k++) work[k] = k === i ? row : work[k].map((value, j) => value - work[k][i] * row[j]);
  }
  return work.map((row) => row.slice(n));
}

/** ‖actual − expected‖ / ‖expected‖. */
export const distance = (actual: Rows, expected: Rows) =>
  Math.sqrt(squaredNorm(subtract(actual, expected)) / squaredNorm(expected));
