import { at, vector } from './memory';
import { endColumn, firstColumn } from './thread';

// The rows of `table`.
const TOP = 0;
const RADIUS = 1;
const SCALE = 2;
const SCALE_MEAN = 3;
const SCALE_POWER = 4;
const BEST_LOSS = 5;
const BEST_SCALE = 6;

function all(value: f32): v128 {
  return f32x4.splat(value);
}

function plusProduct(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}

function clamp(x: v128, size: v128): v128 {
  return f32x4.pmin(f32x4.pmax(x, f32x4.neg(size)), size);
}

function codeOf(u: v128, top: v128): v128 {
  return f32x4.trunc(clamp(u, top));
}

function signOf(x: v128): v128 {
  return f32x4.sub(v128.and(f32x4.gt(x, all(0)), all(1)), v128.and(f32x4.lt(x, all(0)), all(1)));
}

/** Updates the moments at these addresses, and returns the direction that they give. */
function adam(g: v128, meanAt: usize, powerAt: usize): v128 {
  const mean = plusProduct(f32x4.mul(all(0.8), v128.load(meanAt)), all(0.2), g);
  const power = plusProduct(f32x4.mul(all(0.95), v128.load(powerAt)), f32x4.mul(all(0.05), g), g);
  v128.store(meanAt, mean);
  v128.store(powerAt, power);
  return f32x4.div(mean, f32x4.add(f32x4.sqrt(power), all(1e-30)));
}

// prettier-ignore
function moveTile(
  gradient: usize, state: usize, start: i32, end: i32, stride: i32, size: i32,
  top: v128, radius: v128, centre: v128, rate: f32,
): void {
  let norm = all(0);
  let along = norm;
  let total = norm;
  let signs = norm;
  for (let i = start; i < end; i += stride) {
    norm = f32x4.add(norm, f32x4.abs(vector(state, i)));
    along = plusProduct(along, vector(gradient, i), vector(state, i));
    total = f32x4.add(total, vector(gradient, i));
    signs = f32x4.add(signs, signOf(vector(state, i)));
  }
  const bound = f32x4.ge(norm, f32x4.mul(all(0.99), radius));
  const pull = v128.and(bound, f32x4.pmin(all(0), f32x4.div(along, f32x4.add(norm, all(1e-30)))));
  const shift = f32x4.mul(centre, f32x4.sub(total, f32x4.mul(pull, signs)));
  for (let i = start; i < end; i += stride) {
    const g = f32x4.sub(f32x4.sub(vector(gradient, i), f32x4.mul(pull, signOf(vector(state, i)))), shift);
    const moved = plusProduct(vector(state, i), all(-rate), adam(g, at(state, size + i), at(state, 2 * size + i)));
    v128.store(at(state, i), clamp(moved, f32x4.add(top, all(1))));
  }
}

// prettier-ignore
function boundTile(
  weights: usize, state: usize, difference: usize, start: i32, end: i32, stride: i32,
  top: v128, radius: v128, centre: v128, scale: v128,
): void {
  let total = all(0);
  for (let i = start; i < end; i += stride) total = f32x4.add(total, vector(state, i));
  const mean = f32x4.mul(centre, total);
  let norm = all(0);
  for (let i = start; i < end; i += stride) norm = f32x4.add(norm, f32x4.abs(f32x4.sub(vector(state, i), mean)));
  const factor = f32x4.div(radius, f32x4.pmax(norm, radius));
  for (let i = start; i < end; i += stride) {
    const u = f32x4.mul(f32x4.sub(vector(state, i), mean), factor);
    v128.store(at(state, i), u);
    v128.store(at(difference, i), f32x4.sub(f32x4.mul(scale, codeOf(u, top)), vector(weights, i)));
  }
}

// prettier-ignore
export function descend(
  gradient: usize, weights: usize, inherited: usize, state: usize, difference: usize, best: usize, table: usize,
  m: i32, n: i32, stride: i32, tile: i32, first: bool, centre: bool,
  rate: f32, scaleRate: f32,
): void {
  const size = m * stride;
  for (let j = firstColumn(n), last = endColumn(n); j < last; j += 4) {
    const own = at(table, j);
    const top = vector(own, TOP * stride);
    const radius = vector(own, RADIUS * stride);
    if (!first) {
      let loss = all(0);
      let slope = loss;
      for (let i = j; i < size; i += stride) {
        loss = plusProduct(loss, vector(difference, i), f32x4.sub(vector(gradient, i), vector(inherited, i)));
        slope = plusProduct(slope, vector(gradient, i), codeOf(vector(state, i), top));
      }
      const scale = vector(own, SCALE * stride);
      const better = f32x4.lt(loss, vector(own, BEST_LOSS * stride));
      v128.store(at(own, BEST_LOSS * stride), v128.bitselect(loss, vector(own, BEST_LOSS * stride), better));
      v128.store(at(own, BEST_SCALE * stride), v128.bitselect(scale, vector(own, BEST_SCALE * stride), better));
      for (let i = j; i < size && v128.any_true(better); i += stride) {
        v128.store(at(best, i), v128.bitselect(codeOf(vector(state, i), top), vector(best, i), better));
      }
      const step = adam(slope, at(own, SCALE_MEAN * stride), at(own, SCALE_POWER * stride));
      v128.store(at(own, SCALE * stride), f32x4.mul(scale, plusProduct(all(1), all(-scaleRate), step)));
    }
    for (let row = 0; row < m; row += tile) {
      const rows = min(tile, m - row);
      const start = row * stride + j;
      const end = start + rows * stride;
      const share = all(centre ? <f32>1 / <f32>rows : 0);
      if (!first) moveTile(gradient, state, start, end, stride, size, top, radius, share, rate);
      boundTile(weights, state, difference, start, end, stride, top, radius, share, vector(own, SCALE * stride));
    }
  }
}
