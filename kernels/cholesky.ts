import { at, float, vector } from './memory';
import { endColumn, firstColumn } from './thread';

const BLOCK = 16;

export function factor_block(a: usize, r: usize, n: i32, aOffset: i32, aRow: i32, floor: f32): void {
  for (let i = 0; i < n; i++) {
    let pivot: f32 = 0;
    for (let j = i; j < n; j++) {
      let value = float(a, aOffset + i * aRow + j);
      for (let k = 0; k < i; k++) value -= float(r, k * BLOCK + i) * float(r, k * BLOCK + j);
      if (j == i) pivot = value;
      store<f32>(at(r, i * BLOCK + j), pivot > floor ? value / sqrt(pivot) : 0);
    }
  }
}

// prettier-ignore
export function substitute(
  t: usize, x: usize, y: usize,
  m: i32, n: i32,
  tOffset: i32, tRow: i32, tCol: i32,
  xOffset: i32, xRow: i32,
  yOffset: i32, yRow: i32,
): void {
  const from = firstColumn(n);
  const to = endColumn(n);
  for (let i = 0; i < m; i++) {
    const row = at(t, tOffset + i * tRow);
    const pivot = float(row, i * tCol);
    for (let j = from; j < to; j += 4) {
      let value = vector(x, xOffset + i * xRow + j);
      for (let k = 0; k < i; k++) {
        value = f32x4.sub(value, f32x4.mul(v128.load32_splat(at(row, k * tCol)), vector(y, yOffset + k * yRow + j)));
      }
      v128.store(at(y, yOffset + i * yRow + j), pivot > 0 ? f32x4.div(value, f32x4.splat(pivot)) : f32x4.splat(0));
    }
  }
}
