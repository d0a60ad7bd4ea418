import { at, float } from './memory';
import { endColumn, firstColumn, scratch } from './thread';

// Panels of a and b are packed so that the inner loop reads both in sequence from the cache, whatever their strides.
const DEPTH = 256;
const HEIGHT = 128;
const WIDTH = 512;
// Where they lie in the scratch memory, in words.
const PACKED_A = 0;
const PACKED_B = HEIGHT * DEPTH;
const EDGE = PACKED_B + WIDTH * DEPTH;

/** Copies `lines` (4 at most) lines of `depth` values into lanes of `to`, one vector every `pitch` bytes. */
function pack(to: usize, pitch: usize, from: usize, lines: i32, depth: i32, across: i32, along: i32): void {
  let k = 0;
  if (lines >= 4 && across == 1) {
    for (; k < depth; k++, to += pitch, from = at(from, along)) v128.store(to, v128.load(from));
  } else if (lines >= 4 && along == 1) {
    for (; k + 4 <= depth; k += 4, to += 4 * pitch, from += 16) {
      const r0 = v128.load(from);
      const r1 = v128.load(at(from, across));
      const r2 = v128.load(at(from, 2 * across));
      const r3 = v128.load(at(from, 3 * across));
      const low01 = f32x4.shuffle(r0, r1, 0, 4, 1, 5);
      const low23 = f32x4.shuffle(r2, r3, 0, 4, 1, 5);
      const high01 = f32x4.shuffle(r0, r1, 2, 6, 3, 7);
      const high23 = f32x4.shuffle(r2, r3, 2, 6, 3, 7);
      v128.store(to, f32x4.shuffle(low01, low23, 0, 1, 4, 5));
      v128.store(to + pitch, f32x4.shuffle(low01, low23, 2, 3, 6, 7));
      v128.store(to + 2 * pitch, f32x4.shuffle(high01, high23, 0, 1, 4, 5));
      v128.store(to + 3 * pitch, f32x4.shuffle(high01, high23, 2, 3, 6, 7));
    }
  }
  for (; k < depth; k++, to += pitch, from = at(from, along)) {
    for (let line = 0; line < 4; line++) store<f32>(at(to, line), line < lines ? float(from, line * across) : 0);
  }
}

/** Adds alpha times the product of two packed panels to the 4 × 8 tile at `c`. */
function tile(a: usize, b: usize, depth: i32, c: usize, cRow: i32, alpha: f32): void {
  let c00 = f32x4.splat(0);
  let c01 = c00;
  let c10 = c00;
  let c11 = c00;
  let c20 = c00;
  let c21 = c00;
  let c30 = c00;
  let c31 = c00;
  const end = at(a, 4 * depth);
  do {
    const b0 = v128.load(b);
    const b1 = v128.load(b, 16);
    const a0 = v128.load32_splat(a);
    c00 = f32x4.add(c00, f32x4.mul(a0, b0));
    c01 = f32x4.add(c01, f32x4.mul(a0, b1));
    const a1 = v128.load32_splat(a, 4);
    c10 = f32x4.add(c10, f32x4.mul(a1, b0));
    c11 = f32x4.add(c11, f32x4.mul(a1, b1));
    const a2 = v128.load32_splat(a, 8);
    c20 = f32x4.add(c20, f32x4.mul(a2, b0));
    c21 = f32x4.add(c21, f32x4.mul(a2, b1));
    const a3 = v128.load32_splat(a, 12);
    c30 = f32x4.add(c30, f32x4.mul(a3, b0));
    c31 = f32x4.add(c31, f32x4.mul(a3, b1));
    a += 16;
    b += 32;
  } while (a != end);
  addRow(c, c00, c01, alpha);
  addRow(at(c, cRow), c10, c11, alpha);
  addRow(at(c, 2 * cRow), c20, c21, alpha);
  addRow(at(c, 3 * cRow), c30, c31, alpha);
}

function addRow(c: usize, left: v128, right: v128, alpha: f32): void {
  v128.store(c, f32x4.add(v128.load(c), f32x4.mul(left, f32x4.splat(alpha))));
  v128.store(c, f32x4.add(v128.load(c, 16), f32x4.mul(right, f32x4.splat(alpha))), 16);
}

/** Multiplies the packed blocks into c. Tiles that end left of column `row + skew` are skipped. */
function block(m: i32, n: i32, depth: i32, c: usize, cRow: i32, skew: i32, alpha: f32): void {
  const edge = at(scratch(), EDGE);
  for (let j = 0; j < n; j += 8) {
    const b = at(scratch(), PACKED_B + j * depth);
    for (let i = 0; i < m && j + 8 > i + skew; i += 4) {
      const a = at(scratch(), PACKED_A + i * depth);
      const corner = at(c, i * cRow + j);
      if (i + 4 <= m && j + 8 <= n) {
        tile(a, b, depth, corner, cRow, alpha);
        continue;
      }
      for (let word = 0; word < 32; word += 4) v128.store(at(edge, word), f32x4.splat(0));
      tile(a, b, depth, edge, 8, alpha);
      for (let y = 0; y < min(4, m - i); y++) {
        for (let x = 0; x < min(8, n - j); x++) {
          store<f32>(at(corner, y * cRow + x), float(corner, y * cRow + x) + float(edge, y * 8 + x));
        }
      }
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
  const first = firstColumn(n, upper);
  const end = endColumn(n, upper);
  for (let i = 0; i < m && beta != 1; i++) scaleRow(at(c, cOffset + i * cRow + first), end - first, beta);
  for (let left = first; left < end; left += WIDTH) {
    const width = min(WIDTH, end - left);
    for (let front = 0; front < k; front += DEPTH) {
      const depth = min(DEPTH, k - front);
      for (let j = 0; j < ((width + 7) & ~7); j += 4) {
        const from = at(b, bOffset + front * bRow + (left + j) * bCol);
        pack(at(scratch(), PACKED_B + (j & ~7) * depth + (j & 4)), 32, from, width - j, depth, bCol, bRow);
      }
      for (let top = 0; top < m && (!upper || top < left + width); top += HEIGHT) {
        const height = min(HEIGHT, m - top);
        for (let i = 0; i < height; i += 4) {
          const from = at(a, aOffset + (top + i) * aRow + front * aCol);
          pack(at(scratch(), PACKED_A + i * depth), 16, from, height - i, depth, aRow, aCol);
        }
        block(height, width, depth, at(c, cOffset + top * cRow + left), cRow, upper ? top - left : -m, alpha);
      }
    }
  }
}
