import { at, float, int } from './memory';

const BINS = 256;
const WORDS = BINS + 4;

// prettier-ignore
export function code_statistics(
  codes: usize, counts: usize,
  m: i32, channels: i32, settings: i32, stride: i32, tile: i32, high: i32, low: i32,
): void {
  for (let j = 0; j < channels * settings; j++) {
    const base = at(counts, (j / channels) * WORDS);
    for (let start = 0; start < m; start += tile) {
      let positive = 0;
      let negative = 0;
      for (let i = start; i < min(start + tile, m); i++) {
        const code = <i32>float(codes, i * stride + j);
        store<i32>(at(base, code + BINS / 2), int(base, code + BINS / 2) + 1);
        positive += max(code, 0);
        negative += max(-code, 0);
      }
      store<i32>(at(base, BINS), max(int(base, BINS), high * positive + low * negative));
      store<i32>(at(base, BINS + 1), max(int(base, BINS + 1), high * negative + low * positive));
    }
  }
}
