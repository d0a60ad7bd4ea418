import { at, float } from './memory';

/** Copies `lines` (4 at most) lines of `depth` values into lanes of `to`, one vector every `pitch` bytes. */
export function pack(to: usize, pitch: usize, from: usize, lines: i32, depth: i32, across: i32, along: i32): void {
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
