import { clear } from './elementwise';
import { at, float, int, multiplyAdd, vector } from './memory';
import { endColumn, firstColumn, scratch } from './thread';

// One column at a time is copied to these arrays in the scratch memory, so that its inner loops run over neighbours.
let GRADIENT: usize = 0;
let CODES: usize = 0;
let SCALES: usize = 0;
let TARGET: usize = 0;
let LIMITS: usize = 0;
let CURVATURE: usize = 0;

let matrix: usize = 0;
let matrixRow = 0;
let deflation: usize = 0;
let rows = 0;
let eta: f32 = 0;
let squared = false;

/** Four entries of a row of H − u·uᵀ, from column `k`; `minus` is −u at that row. */
function hessian(row: usize, minus: v128, k: i32): v128 {
  return multiplyAdd(minus, vector(deflation, k), vector(row, k));
}

function shift(i: i32, units: f32): void {
  const change = units * float(SCALES, i);
  const row = at(matrix, i * matrixRow);
  store<f32>(at(CODES, i), float(CODES, i) + units);
  const minus = f32x4.splat(-float(deflation, i));
  for (let k = 0; k < rows; k += 4) {
    v128.store(at(GRADIENT, k), multiplyAdd(f32x4.splat(change), hessian(row, minus, k), vector(GRADIENT, k)));
  }
  store<f32>(at(GRADIENT, i), float(GRADIENT, i) + change * eta);
}

/** What a code takes from the slack upwards; its negation gives the same downwards. */
function cost(code: i32, high: i32, low: i32): i32 {
  return squared ? code * code : high * max(code, 0) + low * max(-code, 0);
}

function moveSingles(start: i32, end: i32, up: i32, down: i32, high: i32, low: i32): void {
  for (let i = start; i < end; i++) {
    up -= cost(<i32>float(CODES, i), high, low);
    down -= cost(-(<i32>float(CODES, i)), high, low);
  }
  for (let i = start; i < end; i++) {
    // Few codes want to move, so four that do not are passed over at once.
    if (i + 4 <= end) {
      const steps = f32x4.div(vector(GRADIENT, i), f32x4.mul(vector(CURVATURE, i), vector(SCALES, i)));
      const idle = ctz(i32x4.bitmask(f32x4.ge(f32x4.abs(steps), f32x4.splat(0.5))) | 16);
      i += min(idle, 3);
    }
    const step = float(GRADIENT, i) / (float(CURVATURE, i) * float(SCALES, i));
    if (!(abs(step) >= 0.5)) continue;
    const limit = float(LIMITS, i);
    const old = <i32>float(CODES, i);
    const wanted = <i32>max(-limit, min(limit, nearest(<f32>old - step)));
    up += cost(old, high, low);
    down += cost(-old, high, low);
    let size = abs(wanted);
    if (squared) size = min(size, <i32>sqrt<f32>(<f32>up + 0.5));
    if (!squared && high > 0) size = min(size, (wanted < 0 ? down : up) / high);
    if (!squared && low > 0) size = min(size, (wanted < 0 ? up : down) / low);
    const code = wanted < 0 ? -size : size;
    up -= cost(code, high, low);
    down -= cost(-code, high, low);
    if (code != old) shift(i, <f32>(code - old));
  }
}

/** The earliest place among the lanes that hold the least value; −1 where no lane has a place. */
function earliestLeast(values: v128, places: v128): i32 {
  let least = f32x4.pmin(values, f32x4.shuffle(values, values, 2, 3, 0, 1));
  least = f32x4.pmin(least, f32x4.shuffle(least, least, 1, 0, 3, 2));
  let first = v128.or(places, f32x4.ne(values, least));
  first = i32x4.min_u(first, i32x4.shuffle(first, first, 2, 3, 0, 1));
  return i32x4.extract_lane(i32x4.min_u(first, i32x4.shuffle(first, first, 1, 0, 3, 2)), 0);
}

/**
 * Moves one unit of the tile's budget on this side to the weight that gains most, from the one that misses it least.
 */
function trade(start: i32, end: i32, side: f32): bool {
  const s = f32x4.splat(float(SCALES, start));
  const sign = f32x4.splat(side);
  const twice = f32x4.splat(2 * side);
  const zero = f32x4.splat(0);
  const stop = i32x4.splat(end);
  let least = f32x4.splat(f32.MAX_VALUE);
  let where = i32x4.splat(-1);
  for (let i = start; i < end; i += 4) {
    const places = i32x4.add(i32x4.splat(i), i32x4(0, 1, 2, 3));
    const size = f32x4.mul(sign, vector(CODES, i));
    const change = f32x4.add(f32x4.mul(s, vector(CURVATURE, i)), f32x4.mul(twice, vector(GRADIENT, i)));
    const able = v128.and(i32x4.lt_s(places, stop), v128.and(f32x4.ge(size, zero), f32x4.lt(size, vector(LIMITS, i))));
    const better = v128.and(able, f32x4.lt(change, least));
    least = v128.bitselect(change, least, better);
    where = v128.bitselect(places, where, better);
  }
  const grown = earliestLeast(least, where);
  if (grown < 0) return false;

  const growth = f32x4.splat(float(SCALES, start) * float(CURVATURE, grown) + 2 * side * float(GRADIENT, grown));
  const row = at(matrix, grown * matrixRow);
  const minus = f32x4.splat(-float(deflation, grown));
  least = zero;
  where = i32x4.splat(-1);
  for (let i = start; i < end; i += 4) {
    const places = i32x4.add(i32x4.splat(i), i32x4(0, 1, 2, 3));
    const coupling = hessian(row, minus, i);
    const bend = f32x4.mul(s, f32x4.sub(vector(CURVATURE, i), f32x4.add(coupling, coupling)));
    const change = f32x4.sub(f32x4.add(growth, bend), f32x4.mul(twice, vector(GRADIENT, i)));
    const other = v128.and(i32x4.lt_s(places, stop), i32x4.ne(places, i32x4.splat(grown)));
    const better = v128.and(
      v128.and(other, f32x4.gt(f32x4.mul(sign, vector(CODES, i)), zero)),
      f32x4.lt(change, least),
    );
    least = v128.bitselect(change, least, better);
    where = v128.bitselect(places, where, better);
  }
  const shrunk = earliestLeast(least, where);
  if (shrunk < 0) return false;
  shift(grown, side);
  shift(shrunk, -side);
  return true;
}

function refit(): void {
  let slope: f32 = 0;
  let energy: f32 = 0;
  for (let i = 0; i < rows; i++) {
    const w = float(CODES, i) * float(SCALES, i);
    slope += w * float(GRADIENT, i);
    energy += w * (float(GRADIENT, i) + float(TARGET, i));
  }
  if (!(energy > 1e-30)) return;
  const growth = f32x4.splat(max<f32>(-0.5, min<f32>(1, -slope / energy)));
  for (let i = 0; i < rows; i += 4) {
    const gradient = vector(GRADIENT, i);
    v128.store(at(GRADIENT, i), f32x4.add(gradient, f32x4.mul(growth, f32x4.add(gradient, vector(TARGET, i)))));
    v128.store(at(SCALES, i), f32x4.mul(vector(SCALES, i), f32x4.add(f32x4.splat(1), growth)));
  }
}

/** Does every round at once, where the shader takes a few rows of one round and leaves the scales to another. */
// prettier-ignore
export function coordinate_descent(
  h: usize, b: usize, bounds: usize, gradient: usize, codes: usize, scales: usize, keep: usize, u: usize,
  m: i32, n: i32, stride: i32, hRow: i32,
  tile: i32, groupSize: i32, high: i32, low: i32, bySquares: bool, masked: bool, rounds: i32, trades: i32,
  damping: f32,
): void {
  matrix = h;
  matrixRow = hRow;
  deflation = u;
  rows = m;
  eta = damping;
  squared = bySquares;
  const length = (m + 7) & ~3;
  GRADIENT = scratch();
  CODES = at(GRADIENT, length);
  SCALES = at(CODES, length);
  TARGET = at(SCALES, length);
  LIMITS = at(TARGET, length);
  CURVATURE = at(LIMITS, length);
  // The last vector of a column reads past its end, where leftovers could be slow subnormals.
  clear(GRADIENT, 6 * length);
  for (let i = 0; i < m; i++) store<f32>(at(CURVATURE, i), float(h, i * hRow + i) - float(u, i) * float(u, i) + damping);
  for (let j = firstColumn(n), last = endColumn(n); j < last; j++) {
    for (let i = 0; i < m; i++) {
      store<f32>(at(LIMITS, i), <f32>int(bounds, j) * (masked ? float(keep, i * stride + j) : 1));
      store<f32>(at(GRADIENT, i), float(gradient, i * stride + j));
      store<f32>(at(CODES, i), float(codes, i * stride + j));
      store<f32>(at(SCALES, i), float(scales, (i / groupSize) * stride + j));
      store<f32>(at(TARGET, i), float(b, i * stride + j));
    }
    refit();
    for (let round = 0; round < rounds; round++) {
      for (let start = 0; start < m; start += tile) {
        const end = min(m, start + tile);
        moveSingles(start, end, int(bounds, stride + j), int(bounds, 2 * stride + j), high, low);
        for (let t = 0; t < trades; t++) {
          const traded = trade(start, end, 1);
          if (!trade(start, end, -1) && !traded) break;
        }
      }
      refit();
    }
    for (let i = 0; i < m; i++) store<f32>(at(codes, i * stride + j), float(CODES, i));
    for (let g = 0; g * groupSize < m; g++) store<f32>(at(scales, g * stride + j), float(SCALES, g * groupSize));
  }
}
