import { at, int, vector } from './memory';

/**
 * The largest magnitudes up to `wanted` that four tiles can pay for; `up` and `down` are the addresses of their slack.
 * Slack that can bind is below 2^15, where a float quotient rounds down to the exact integer one.
 */
function spend(wanted: v128, negative: v128, up: usize, down: usize, high: i32, low: i32): v128 {
  let own = v128.bitselect(v128.load(down), v128.load(up), negative);
  let other = v128.bitselect(v128.load(up), v128.load(down), negative);
  let allowed = f32x4.pmin(wanted, f32x4.div(f32x4.convert_i32x4_s(own), f32x4.splat(<f32>high)));
  if (low > 0) allowed = f32x4.pmin(allowed, f32x4.div(f32x4.convert_i32x4_s(other), f32x4.splat(<f32>low)));
  const size = i32x4.trunc_sat_f32x4_s(allowed);
  own = i32x4.sub(own, i32x4.mul(size, i32x4.splat(high)));
  other = i32x4.sub(other, i32x4.mul(size, i32x4.splat(low)));
  v128.store(up, v128.bitselect(other, own, negative));
  v128.store(down, v128.bitselect(own, other, negative));
  return f32x4.convert_i32x4_s(size);
}

// prettier-ignore
export function walk(
  feedback: usize, values: usize, errors: usize, rows: usize, table: usize, slack: usize,
  first: i32, last: i32, n: i32, stride: i32,
  feedbackRow: i32, shrinkRow: i32, towardZero: bool, high: i32, low: i32,
): void {
  const zero = f32x4.splat(0);
  for (let i = first; i < last; i++) {
    const tile = int(rows, 2 * i + 1);
    const scales = at(table, int(rows, 2 * i) * stride);
    const shrink = at(table, (shrinkRow + tile) * stride);
    const up = at(slack, 2 * tile * stride);
    const weights = at(feedback, i * feedbackRow + first);
    const end = feedbackRow == 0 ? weights : at(weights, i - first);
    for (let j = 0; j < n; j += 4) {
      const here = i * stride + j;
      let v = vector(values, here);
      for (let f = weights, e = at(errors, first * stride + j); f != end; f += 4, e = at(e, stride)) {
        v = f32x4.add(v, f32x4.mul(v128.load32_splat(f), v128.load(e)));
      }

      const scale = vector(scales, j);
      const negative = f32x4.lt(v, zero);
      // pmax gives its first operand for NaN, which the padding columns hold.
      let size = f32x4.pmax(zero, f32x4.sub(f32x4.div(f32x4.abs(v), scale), vector(shrink, j)));
      size = f32x4.pmin(size, vector(table, j));
      size = towardZero ? f32x4.floor(size) : f32x4.nearest(size);
      if (high != 0) size = spend(size, negative, at(up, j), at(up, stride + j), high, low);

      const code = v128.bitselect(f32x4.sub(zero, size), size, negative);
      v128.store(at(values, here), code);
      v128.store(at(errors, here), f32x4.sub(vector(errors, here), f32x4.mul(code, scale)));
    }
  }
}
