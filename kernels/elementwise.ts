import { levelsOf } from './grid';
import { at, float, int, vector } from './memory';
import { pack } from './pack';

/** Zeros whole vectors. A typed array's own `fill` goes one element at a time in shared memory. */
export function clear(start: usize, words: i32): void {
  for (let i = 0; i < words; i += 4) v128.store(at(start, i), f32x4.splat(0));
}

/** Takes a cache line of each of the source's columns at a time, so that none is fetched twice. */
function transpose(source: usize, target: usize, m: i32, n: i32, sourceCol: i32, targetRow: i32): void {
  const whole = n & ~3;
  for (let top = 0; top < m; top += 16) {
    for (let j = 0; j < whole; j += 4) {
      const from = at(source, j * sourceCol + top);
      pack(at(target, top * targetRow + j), 4 * targetRow, from, 4, min(16, m - top), sourceCol, 1);
    }
  }
  for (let j = whole; j < n; j++) {
    for (let i = 0; i < m; i++) store<f32>(at(target, i * targetRow + j), float(source, j * sourceCol + i));
  }
}

// prettier-ignore
export function arrange(
  source: usize, target: usize, rows: usize, cols: usize, rowScale: usize,
  m: i32, n: i32,
  sourceOffset: i32, sourceRow: i32, sourceCol: i32,
  targetOffset: i32, targetRow: i32,
  pickRows: bool, pickCols: bool, scaleRows: bool, symmetric: bool, lower: bool,
  alpha: f32, beta: f32, diagonal: f32,
): void {
  source = at(source, sourceOffset);
  const plain = !(pickRows || pickCols || scaleRows || symmetric || lower) && alpha == 1 && beta == 0 && diagonal == 0;
  if (plain && sourceRow == 1) return transpose(source, at(target, targetOffset), m, n, sourceCol, targetRow);
  for (let i = 0; i < m; i++) {
    const row = pickRows ? int(rows, i) : i;
    const factor = scaleRows ? alpha * float(rowScale, i) : alpha;
    const to = at(target, targetOffset + i * targetRow);
    const end = lower ? min(n, i + 1) : n;
    let j = 0;
    if (!pickCols && !symmetric && sourceCol == 1) {
      for (; j + 4 <= end; j += 4) {
        let value = f32x4.mul(f32x4.splat(factor), vector(source, row * sourceRow + j));
        if (beta != 0) value = f32x4.add(value, f32x4.mul(f32x4.splat(beta), vector(to, j)));
        v128.store(at(to, j), value);
      }
    }
    for (; !pickCols && !symmetric && sourceCol == -1 && beta == 0 && j + 4 <= end; j += 4) {
      const value = vector(source, row * sourceRow - j - 3);
      v128.store(at(to, j), f32x4.mul(f32x4.splat(factor), f32x4.shuffle(value, value, 3, 2, 1, 0)));
    }
    // Copies side by side pick their columns in long runs.
    for (; pickCols && !symmetric && sourceCol == 1 && beta == 0 && j + 4 <= end; j += 4) {
      const picks = vector(cols, j);
      const from = at(source, row * sourceRow);
      let value = vector(from, int(cols, j));
      if (!i32x4.all_true(i32x4.eq(picks, i32x4.add(i32x4.splat(int(cols, j)), i32x4(0, 1, 2, 3))))) {
        value = v128.load32_lane(at(from, int(cols, j + 1)), value, 1);
        value = v128.load32_lane(at(from, int(cols, j + 2)), value, 2);
        value = v128.load32_lane(at(from, int(cols, j + 3)), value, 3);
      }
      v128.store(at(to, j), f32x4.mul(f32x4.splat(factor), value));
    }
    for (; j < end; j++) {
      const col = pickCols ? int(cols, j) : j;
      const index = symmetric ? min(row, col) * sourceRow + max(row, col) * sourceCol : row * sourceRow + col * sourceCol;
      const value = factor * float(source, index);
      store<f32>(at(to, j), beta != 0 ? value + beta * float(to, j) : value);
    }
    for (; j < n; j++) store<f32>(at(to, j), beta != 0 ? beta * float(to, j) : 0);
    if (i < n) store<f32>(at(to, i), float(to, i) + diagonal);
  }
}

// prettier-ignore
export function rescale(
  codes: usize, scales: usize, groups: usize, target: usize, grid: usize,
  m: i32, n: i32, stride: i32, onGrid: bool,
  alpha: f32, beta: f32,
): void {
  for (let i = 0; i < m; i++) {
    const scale = at(scales, int(groups, i) * stride);
    for (let j = 0; j < n; j += 4) {
      const code = vector(codes, i * stride + j);
      const value = f32x4.mul(f32x4.splat(alpha), f32x4.mul(onGrid ? levelsOf(grid, code) : code, vector(scale, j)));
      const to = at(target, i * stride + j);
      v128.store(to, f32x4.add(value, f32x4.mul(f32x4.splat(beta), v128.load(to))));
    }
  }
}

// prettier-ignore
export function column_dots(
  a: usize, b: usize, sums: usize,
  m: i32, n: i32, aOffset: i32, aRow: i32, bOffset: i32, bRow: i32, sumOffset: i32,
): void {
  sums = at(sums, sumOffset);
  for (let i = 0; i < m; i++) {
    const x = at(a, aOffset + i * aRow);
    const y = at(b, bOffset + i * bRow);
    for (let j = 0; j < n; j += 4) {
      v128.store(at(sums, j), f32x4.add(vector(sums, j), f32x4.mul(vector(x, j), vector(y, j))));
    }
  }
}

/** target = alpha · source + beta · target, where the rows of `source` have no gaps and `target` may end anywhere. */
export function accumulate(source: usize, target: usize, m: i32, n: i32, targetRow: i32, alpha: f32, beta: f32): void {
  for (let i = 0; i < m; i++, source = at(source, n), target = at(target, targetRow)) {
    let j = 0;
    for (; j + 4 <= n; j += 4) {
      let value = f32x4.mul(f32x4.splat(alpha), vector(source, j));
      if (beta != 0) value = f32x4.add(value, f32x4.mul(f32x4.splat(beta), vector(target, j)));
      v128.store(at(target, j), value);
    }
    for (; j < n; j++) store<f32>(at(target, j), alpha * float(source, j) + (beta != 0 ? beta * float(target, j) : 0));
  }
}
