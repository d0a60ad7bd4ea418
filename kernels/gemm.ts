// Blocked as in Goto and van de Geijn, "Anatomy of High-Performance Matrix Multiplication" (2008).
import { at, float, multiplyAdd } from './memory';
import { pack } from './pack';
import { endColumn, firstColumn, scratch } from './thread';

/** The register tile is ROWS × 8. V8 spills the registers of a larger one, or of an unrolled loop, and runs slower. */
const ROWS = 4;
// A strip of a stays in the first cache while a block of b streams from the second.
const DEPTH = 256;
const HEIGHT = 1024;
const WIDTH = 192;
// Where they lie in the scratch memory, in words.
const PACKED_A = 0;
const PACKED_B = HEIGHT * DEPTH;
const EDGE = PACKED_B + WIDTH * DEPTH;

/** Adds alpha times the product of two packed strips to the tile at `c`. */
function tile(a: usize, b: usize, depth: i32, c: usize, cRow: i32, alpha: f32): void {
  let c00 = f32x4.splat(0);
  let c01 = c00;
  let c10 = c00;
  let c11 = c00;
  let c20 = c00;
  let c21 = c00;
  let c30 = c00;
  let c31 = c00;
  const end = at(a, ROWS * depth);
  do {
    const b0 = v128.load(b);
    const b1 = v128.load(b, 16);
    const a0 = v128.load32_splat(a);
    c00 = multiplyAdd(a0, b0, c00);
    c01 = multiplyAdd(a0, b1, c01);
    const a1 = v128.load32_splat(a, 4);
    c10 = multiplyAdd(a1, b0, c10);
    c11 = multiplyAdd(a1, b1, c11);
    const a2 = v128.load32_splat(a, 8);
    c20 = multiplyAdd(a2, b0, c20);
    c21 = multiplyAdd(a2, b1, c21);
    const a3 = v128.load32_splat(a, 12);
    c30 = multiplyAdd(a3, b0, c30);
    c31 = multiplyAdd(a3, b1, c31);
    a += 4 * ROWS;
    b += 32;
  } while (a != end);
  addRow(c, c00, c01, alpha);
  addRow(at(c, cRow), c10, c11, alpha);
  addRow(at(c, 2 * cRow), c20, c21, alpha);
  addRow(at(c, 3 * cRow), c30, c31, alpha);
}

/** Not fused, so that a tile on an edge rounds like any other, wherever the threads' shares end. */
function addRow(c: usize, left: v128, right: v128, alpha: f32): void {
  v128.store(c, f32x4.add(v128.load(c), f32x4.mul(left, f32x4.splat(alpha))));
  v128.store(c, f32x4.add(v128.load(c, 16), f32x4.mul(right, f32x4.splat(alpha))), 16);
}

/** Multiplies the packed blocks into c. Tiles that end left of column `row + skew` are skipped. */
function block(m: i32, n: i32, depth: i32, c: usize, cRow: i32, skew: i32, alpha: f32): void {
  const edge = at(scratch(), EDGE);
  for (let i = 0; i < m; i += ROWS) {
    const a = at(scratch(), PACKED_A + i * depth);
    for (let j = max(0, i + skew) & ~7; j < n; j += 8) {
      const b = at(scratch(), PACKED_B + j * depth);
      const corner = at(c, i * cRow + j);
      if (i + ROWS <= m && j + 8 <= n) {
        tile(a, b, depth, corner, cRow, alpha);
        continue;
      }
      for (let word = 0; word < 8 * ROWS; word += 4) v128.store(at(edge, word), f32x4.splat(0));
      tile(a, b, depth, edge, 8, alpha);
      for (let y = 0; y < min(ROWS, m - i); y++) {
        for (let x = 0; x < min(8, n - j); x++) {
          store<f32>(at(corner, y * cRow + x), float(corner, y * cRow + x) + float(edge, y * 8 + x));
        }
      }
    }
  }
}

/** Packs `lines` lines into strips of `size` (4 or 8). */
function packStrips(to: usize, from: usize, lines: i32, size: i32, depth: i32, across: i32, along: i32): void {
  // Lines that lie side by side are read a few steps at a time, so that each cache line is fetched once.
  const steps = across == 1 ? 8 : depth;
  for (let k = 0; k < depth; k += steps) {
    const count = min(steps, depth - k);
    for (let line = 0; line < lines; line += size) {
      const strip = at(to, line * depth + k * size);
      const source = at(from, line * across + k * along);
      pack(strip, 4 * size, source, lines - line, count, across, along);
      if (size == 8) pack(at(strip, 4), 32, at(source, 4 * across), lines - line - 4, count, across, along);
    }
  }
}

/** A factor of zero clears the row, whatever it held. */
function scaleRow(row: usize, n: i32, beta: f32): void {
  const kept = i32x4.splat(beta == 0 ? 0 : -1);
  let j = 0;
  for (; j + 4 <= n; j += 4)
    v128.store(at(row, j), v128.and(kept, f32x4.mul(f32x4.splat(beta), v128.load(at(row, j)))));
  for (; j < n; j++) store<f32>(at(row, j), beta == 0 ? 0 : beta * float(row, j));
}

// prettier-ignore
export function gemm(
  a: usize, b: usize, c: usize,
  m: i32, n: i32, k: i32,
  aOffset: i32, aRow: i32, aCol: i32,
  bOffset: i32, bRow: i32, bCol: i32,
  cOffset: i32, cRow: i32, upper: bool,
  alpha: f32, beta: f32,
): void {
  // Threads share the longer side, as each packs all of the other.
  const byRows = m > n && !upper;
  const triangle = upper && 2 * m > n;
  const firstRow = byRows ? firstColumn(m) : 0;
  const first = byRows ? 0 : firstColumn(n, triangle);
  const end = byRows ? n : endColumn(n, triangle);
  const endRow = byRows ? endColumn(m) : m;
  for (let i = firstRow; i < endRow && beta != 1; i++) scaleRow(at(c, cOffset + i * cRow + first), end - first, beta);
  const bottom = upper ? min(m, end) : endRow;
  for (let top = firstRow; top < bottom && first < end; top += HEIGHT) {
    const height = min(HEIGHT, bottom - top);
    for (let front = 0; front < k; front += DEPTH) {
      const depth = min(DEPTH, k - front);
      packStrips(at(scratch(), PACKED_A), at(a, aOffset + top * aRow + front * aCol), height, ROWS, depth, aRow, aCol);
      for (let left = upper ? max(first, top) : first; left < end; left += WIDTH) {
        const width = min(WIDTH, end - left);
        packStrips(at(scratch(), PACKED_B), at(b, bOffset + front * bRow + left * bCol), width, 8, depth, bCol, bRow);
        block(height, width, depth, at(c, cOffset + top * cRow + left), cRow, upper ? top - left : -m, alpha);
      }
    }
  }
}
