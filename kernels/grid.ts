// Rounding to a format's levels. `grid` is laid out as `Grid` in shaders/include/grid.wgsl.
import { at, float } from './memory';
import { scratch } from './thread';

const THRESHOLDS = 5;
const LEVELS = THRESHOLDS + 256;

export function codeOf(grid: usize, x: f32): i32 {
  const count = <i32>float(grid, 0);
  let index = 0;
  // Thresholds past the last are huge, which keeps the search free of branches.
  for (let step = 1 << (31 - clz(count - 1)); step > 0; step >>= 1) {
    index += step & -(<i32>(x >= float(grid, THRESHOLDS + index + step)));
  }
  return min(index, count - 1) - (count >> 1);
}

export function levelOf(grid: usize, code: i32): f32 {
  return float(grid, LEVELS + code + ((<i32>float(grid, 0)) >> 1));
}

export function scaleFor(grid: usize, size: f32): f32 {
  const rule = float(grid, 1);
  if (rule == 0) return max(reinterpret<f32>(27 << 23), size / float(grid, LEVELS + <i32>float(grid, 0) - 1));
  const exponent = ((reinterpret<i32>(size) + (rule == 2 ? 0x7fffff : 0)) >> 23) - 127 - <i32>float(grid, 2);
  return reinterpret<f32>((min(<i32>float(grid, 4), max(<i32>float(grid, 3), exponent)) + 127) << 23);
}

export function codesOf(grid: usize, x: v128): v128 {
  const lanes = scratch();
  v128.store(lanes, x);
  for (let lane = 0; lane < 4; lane++) store<f32>(at(lanes, lane), <f32>codeOf(grid, float(lanes, lane)));
  return v128.load(lanes);
}

export function levelsOf(grid: usize, codes: v128): v128 {
  const lanes = scratch();
  v128.store(lanes, codes);
  for (let lane = 0; lane < 4; lane++) store<f32>(at(lanes, lane), levelOf(grid, <i32>float(lanes, lane)));
  return v128.load(lanes);
}
