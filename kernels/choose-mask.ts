import { at, float, vector } from './memory';

// prettier-ignore
export function choose_mask(
  feedback: usize, values: usize, reference: usize, importance: usize, scratch: usize, keep: usize,
  first: i32, last: i32, kept: i32, n: i32, stride: i32, feedbackRow: i32,
): void {
  const span = last - first;
  for (let j = 0; j < n; j += 4) {
    for (let i = 0; i < span; i++) {
      let v = vector(values, (first + i) * stride + j);
      for (let k = 0; k < i; k++) {
        const error = f32x4.sub(vector(reference, (first + k) * stride + j), vector(scratch, k * stride + j));
        v = f32x4.add(v, f32x4.mul(f32x4.splat(float(feedback, (first + i) * feedbackRow + first + k)), error));
      }
      v128.store(at(scratch, i * stride + j), v);
    }
    for (let i = 0; i < span; i++) {
      const v = vector(scratch, i * stride + j);
      v128.store(at(scratch, i * stride + j), f32x4.mul(v, f32x4.mul(v, f32x4.splat(float(importance, first + i)))));
    }
    for (let i = 0; i < span; i++) {
      const own = vector(scratch, i * stride + j);
      let ahead = i32x4.splat(0);
      for (let k = 0; k < span; k++) {
        const other = vector(scratch, k * stride + j);
        ahead = i32x4.sub(ahead, k < i ? f32x4.ge(other, own) : f32x4.gt(other, own));
      }
      v128.store(at(keep, (first + i) * stride + j), v128.and(i32x4.lt_s(ahead, i32x4.splat(kept)), f32x4.splat(1)));
    }
  }
}
