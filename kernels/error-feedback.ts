import { codesOf, levelsOf } from './grid';
import { at, float, int, vector } from './memory';
import { endColumn, firstColumn } from './thread';

const TOWARD_ZERO = 1;
const TO_GRID = 2;
const EXACT = 3;

function signed(size: v128, negative: v128): v128 {
  return v128.bitselect(f32x4.sub(f32x4.splat(0), size), size, negative);
}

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

/** The same under the norm bound, where a code takes its square. The half keeps the root clear of the integers. */
function spendSquares(wanted: v128, slack: usize): v128 {
  const root = f32x4.sqrt(f32x4.add(f32x4.convert_i32x4_s(v128.load(slack)), f32x4.splat(0.5)));
  const size = i32x4.trunc_sat_f32x4_s(f32x4.pmin(wanted, root));
  v128.store(slack, i32x4.sub(v128.load(slack), i32x4.mul(size, size)));
  return f32x4.convert_i32x4_s(size);
}

/** Takes what `reference` would cost off the demands at `up` and `down`. */
function withdraw(up: usize, down: usize, reference: v128, high: i32, low: i32): void {
  const positive = f32x4.pmax(f32x4.splat(0), reference);
  const negative = f32x4.sub(positive, reference);
  const own = f32x4.splat(<f32>high);
  const other = f32x4.splat(<f32>low);
  v128.store(up, f32x4.sub(v128.load(up), f32x4.add(f32x4.mul(own, positive), f32x4.mul(other, negative))));
  v128.store(down, f32x4.sub(v128.load(down), f32x4.add(f32x4.mul(own, negative), f32x4.mul(other, positive))));
}

// prettier-ignore
export function error_feedback(
  feedback: usize, values: usize, errors: usize, rows: usize, table: usize, slack: usize, keep: usize, grid: usize,
  first: i32, last: i32, n: i32, stride: i32,
  feedbackRow: i32, shrinkRow: i32, demandRow: i32, rounding: i32, masked: bool, high: i32, low: i32, bySquares: bool,
): void {
  const zero = f32x4.splat(0);
  const from = firstColumn(n);
  const to = endColumn(n);
  for (let i = first; i < last; i++) {
    const tile = int(rows, 4 * i + 1);
    const remaining = float(rows, 4 * i + 2);
    const importance = f32x4.splat(float(rows, 4 * i + 3));
    const scales = at(table, int(rows, 4 * i) * stride);
    const shrink = at(table, (shrinkRow + tile) * stride);
    const up = at(slack, 2 * tile * stride);
    const demand = at(table, (demandRow + 2 * tile) * stride);
    const most = f32x4.splat(remaining * <f32>max(high, low));
    const share = f32x4.splat(1 / (<f32>0.5 * remaining * <f32>(high + low) + <f32>high));
    const weights = at(feedback, i * feedbackRow + first);
    const end = feedbackRow == 0 ? weights : at(weights, i - first);
    for (let j = from; j < to; j += 4) {
      const here = i * stride + j;
      let v = vector(values, here);
      for (let f = weights, e = at(errors, first * stride + j); f != end; f += 4, e = at(e, stride)) {
        v = f32x4.add(v, f32x4.mul(v128.load32_splat(f), v128.load(e)));
      }

      const scale = vector(scales, j);
      const negative = f32x4.lt(v, zero);
      const kept = masked ? vector(keep, here) : f32x4.splat(1);
      let threshold = vector(shrink, j);
      if (demandRow != 0) {
        const demanded = v128.bitselect(vector(demand, stride + j), vector(demand, j), negative);
        const left = f32x4.convert_i32x4_s(v128.bitselect(vector(up, stride + j), vector(up, j), negative));
        const excess = f32x4.sub(f32x4.pmin(demanded, f32x4.mul(most, vector(table, j))), left);
        threshold = f32x4.add(threshold, f32x4.mul(f32x4.pmax(zero, excess), share));
        withdraw(at(demand, j), at(demand, stride + j), f32x4.div(f32x4.mul(kept, vector(errors, here)), scale), high, low);
      }
      // pmax gives its first operand for NaN, which the padding columns hold.
      const size = f32x4.mul(kept, f32x4.pmax(zero, f32x4.sub(f32x4.div(f32x4.abs(v), scale), threshold)));
      let code = signed(size, negative);
      if (rounding == TO_GRID) {
        code = codesOf(grid, code);
      } else if (rounding != EXACT) {
        code = signed(f32x4.pmin(vector(table, j), rounding == TOWARD_ZERO ? f32x4.floor(size) : f32x4.nearest(size)), negative);
      }
      if (bySquares) code = signed(spendSquares(f32x4.abs(code), at(up, j)), negative);
      else if (high != 0) code = signed(spend(f32x4.abs(code), negative, at(up, j), at(up, stride + j), high, low), negative);

      const weight = f32x4.mul(rounding == TO_GRID ? levelsOf(grid, code) : code, scale);
      const miss = f32x4.sub(v, weight);
      v128.store(at(table, stride + j), f32x4.add(vector(table, stride + j), f32x4.mul(f32x4.mul(importance, miss), miss)));
      v128.store(at(values, here), code);
      v128.store(at(errors, here), f32x4.sub(vector(errors, here), weight));
    }
  }
}
