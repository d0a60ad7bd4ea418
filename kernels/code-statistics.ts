import { clear } from './elementwise';
import { at, int, vector } from './memory';
import { scratch } from './thread';

const BINS = 256;
const WORDS = BINS + 4;
const WIDTH = 1024;

/** One tile of `n` columns, row by row. */
function countBlock(codes: usize, m: i32, n: i32, stride: i32, counts: usize, high: i32, low: i32): void {
  const row = scratch();
  const sums = at(row, WIDTH);
  const sizes = at(sums, WIDTH);
  clear(sums, n);
  clear(sizes, n);
  for (let i = 0; i < m; i++) {
    for (let j = 0; j < n; j += 4) {
      const code = i32x4.trunc_sat_f32x4_s(vector(codes, i * stride + j));
      v128.store(at(row, j), i32x4.add(code, i32x4.splat(BINS / 2)));
      v128.store(at(sums, j), i32x4.add(vector(sums, j), code));
      v128.store(at(sizes, j), i32x4.add(vector(sizes, j), i32x4.abs(code)));
    }
    for (let j = 0; j < n; j++) store<i32>(at(counts, int(row, j)), int(counts, int(row, j)) + 1);
  }
  for (let j = 0; j < n; j++) {
    const positive = (int(sizes, j) + int(sums, j)) / 2;
    const negative = int(sizes, j) - positive;
    store<i32>(at(counts, BINS), max(int(counts, BINS), high * positive + low * negative));
    store<i32>(at(counts, BINS + 1), max(int(counts, BINS + 1), high * negative + low * positive));
  }
}

// prettier-ignore
export function code_statistics(
  codes: usize, counts: usize,
  m: i32, channels: i32, settings: i32, stride: i32, tile: i32, high: i32, low: i32,
): void {
  for (let setting = 0; setting < settings; setting++) {
    const base = at(counts, setting * WORDS);
    for (let start = 0; start < m; start += tile) {
      for (let left = 0; left < channels; left += WIDTH) {
        const corner = at(codes, start * stride + setting * channels + left);
        countBlock(corner, min(tile, m - start), min(WIDTH, channels - left), stride, base, high, low);
      }
    }
  }
}
