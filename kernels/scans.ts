// Passes over tensors that live on the host, whichever backend is in use. They have no shaders.
import { at, float, int, vector } from './memory';

function low(x: v128): v128 {
  return f64x2.promote_low_f32x4(x);
}

function high(x: v128): v128 {
  return f64x2.promote_low_f32x4(f32x4.shuffle(x, x, 2, 3, 2, 3));
}

/** QuantizeLinear and DequantizeLinear in place, on whole vectors. The bounds are less the zero point. */
export function fake_quantize(x: usize, count: i32, scale: f32, least: f32, most: f32): void {
  const step = f32x4.splat(scale);
  for (let i = 0; i < count; i += 4) {
    // Adding zero turns −0 into the 0 that an integer gives.
    const code = f32x4.add(f32x4.nearest(f32x4.div(vector(x, i), step)), f32x4.splat(0));
    v128.store(at(x, i), f32x4.mul(f32x4.pmin(f32x4.pmax(code, f32x4.splat(least)), f32x4.splat(most)), step));
  }
}

/** Updates `totals` from whole vectors: four minima, four maxima, and two sums of squares in float64. */
export function summarize(x: usize, count: i32, totals: usize): void {
  let least = v128.load(totals);
  let most = v128.load(totals, 16);
  let left = v128.load(totals, 32);
  let right = f64x2.splat(0);
  for (let i = 0; i < count; i += 4) {
    const value = vector(x, i);
    least = f32x4.pmin(least, value);
    most = f32x4.pmax(most, value);
    left = f64x2.add(left, f64x2.mul(low(value), low(value)));
    right = f64x2.add(right, f64x2.mul(high(value), high(value)));
  }
  v128.store(totals, least);
  v128.store(totals, most, 16);
  v128.store(totals, f64x2.add(left, right), 32);
}

function increment(counts: usize, index: i32): void {
  store<i32>(at(counts, index), int(counts, index) + 1);
}

/** Counts whole vectors into [bins + 1, 4]: a column for each lane, as neighbours often share a bin. Zeros go last. */
export function count_bins(x: usize, count: i32, counts: usize, bins: i32, start: f32, perUnit: f32): void {
  const zero = f32x4.splat(0);
  for (let i = 0; i < count; i += 4) {
    const value = vector(x, i);
    const place = f32x4.mul(f32x4.sub(value, f32x4.splat(start)), f32x4.splat(perUnit));
    const inside = i32x4.trunc_sat_f32x4_s(f32x4.pmin(f32x4.splat(<f32>(bins - 1)), place));
    const bin = v128.bitselect(i32x4.splat(bins), inside, f32x4.eq(value, zero));
    v128.store(at(x, i), i32x4.add(i32x4.shl(bin, 2), i32x4(0, 1, 2, 3)));
  }
  for (let i = 0; i < count; i++) increment(counts, int(x, i));
}

function addTo(total: usize, value: v128): void {
  v128.store(total, f64x2.add(v128.load(total), value));
}

/** Adds each column's sum and sum of squares, in float64 and in the order of the rows. */
export function add_moments(x: usize, count: i32, n: i32, sums: usize, squares: usize): void {
  for (const end = at(x, count); x != end; x = at(x, n)) {
    let j = 0;
    for (; j + 2 <= n; j += 2) {
      const value = low(v128.load64_zero(at(x, j)));
      addTo(at(sums, 2 * j), value);
      addTo(at(squares, 2 * j), f64x2.mul(value, value));
    }
    if (j == n) continue;
    const last = <f64>float(x, j);
    store<f64>(at(sums, 2 * j), load<f64>(at(sums, 2 * j)) + last);
    store<f64>(at(squares, 2 * j), load<f64>(at(squares, 2 * j)) + last * last);
  }
}

// The next two see a tensor as [outer, length, inner], and `x` starts at element `place` of a slab [length, inner].

/** How many elements from `place` on have channels that ascend (if inner is 1) or are all the same. */
function runFrom(place: i32, length: i32, inner: i32): i32 {
  return inner == 1 ? length - (place % length) : inner - (place % inner);
}

export function raise_peaks(x: usize, count: i32, place: i32, length: i32, inner: i32, peaks: usize): void {
  while (count > 0) {
    const run = min(count, runFrom(place, length, inner));
    const peak = at(peaks, (place / inner) % length);
    let i = 0;
    if (inner == 1) {
      for (; i + 4 <= run; i += 4) v128.store(at(peak, i), f32x4.pmax(vector(peak, i), f32x4.abs(vector(x, i))));
    } else {
      let most = v128.load32_splat(peak);
      for (; i + 4 <= run; i += 4) most = f32x4.pmax(most, f32x4.abs(vector(x, i)));
      most = f32x4.pmax(most, f32x4.shuffle(most, most, 2, 3, 0, 1));
      store<f32>(peak, max(f32x4.extract_lane(most, 0), f32x4.extract_lane(most, 1)));
    }
    for (; i < run; i++) {
      const own = inner == 1 ? at(peak, i) : peak;
      if (abs(float(x, i)) > load<f32>(own)) store<f32>(own, abs(float(x, i)));
    }
    count -= run;
    place += run;
    x = at(x, run);
  }
}

export function divide_channels(x: usize, count: i32, place: i32, length: i32, inner: i32, scales: usize): void {
  while (count > 0) {
    const run = min(count, runFrom(place, length, inner));
    const scale = at(scales, (place / inner) % length);
    let i = 0;
    for (; i + 4 <= run; i += 4) {
      v128.store(at(x, i), f32x4.div(vector(x, i), inner == 1 ? vector(scale, i) : v128.load32_splat(scale)));
    }
    for (; i < run; i++) store<f32>(at(x, i), float(x, i) / float(scale, inner == 1 ? i : 0));
    count -= run;
    place += run;
    x = at(x, run);
  }
}

/**
 * For each column of x [m, n], the λ at which Σ max(0, |x| / scale − λ) is `radius`, or 0 if the sum is within it.
 * Michelot's iteration (1986) drops the magnitudes below λ until none is left to drop, and needs no sort. `scales` and
 * `result` are float64, and `sizes` has room for m pairs of them. An odd n is read and written one past its end.
 */
// prettier-ignore
export function l1_thresholds(
  x: usize, m: i32, n: i32, scales: usize, result: usize, sizes: usize, radius: f64,
): void {
  const end = at(sizes, 4 * m);
  for (let j = 0; j < n; j += 2) {
    const scale = vector(scales, 2 * j);
    let sum = f64x2.splat(0);
    for (let i = 0; i < m; i++) {
      const size = f64x2.div(f64x2.abs(low(v128.load64_zero(at(x, i * n + j)))), scale);
      v128.store(at(sizes, 4 * i), size);
      sum = f64x2.add(sum, size);
    }
    let kept = f64x2.splat(m);
    let lambda = f64x2.splat(0);
    let open = f64x2.gt(sum, f64x2.splat(radius));
    while (v128.any_true(open)) {
      lambda = v128.bitselect(f64x2.div(f64x2.sub(sum, f64x2.splat(radius)), kept), lambda, open);
      const before = kept;
      kept = sum = f64x2.splat(0);
      for (let size = sizes; size != end; size += 16) {
        const above = f64x2.gt(v128.load(size), lambda);
        sum = f64x2.add(sum, v128.and(above, v128.load(size)));
        kept = f64x2.add(kept, v128.and(above, f64x2.splat(1)));
      }
      open = v128.and(open, v128.and(f64x2.lt(kept, before), f64x2.gt(kept, f64x2.splat(0))));
    }
    v128.store(at(result, 2 * j), lambda);
  }
}
