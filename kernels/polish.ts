import { at, float, int, vector } from './memory';

// One column at a time is copied here, so that its inner loops run over contiguous memory.
const MAX_ROWS = 16384;
const GRADIENT = memory.data(MAX_ROWS * 4, 16);
const CODES = memory.data(MAX_ROWS * 4, 16);
const SCALES = memory.data(MAX_ROWS * 4, 16);
const TARGET = memory.data(MAX_ROWS * 4, 16);
const LIMITS = memory.data(MAX_ROWS * 4, 16);
const CURVATURE = memory.data(MAX_ROWS * 4, 16);

let matrix: usize = 0;
let matrixRow = 0;
let rows = 0;
let eta: f32 = 0;

function shift(i: i32, units: f32): void {
  const change = units * float(SCALES, i);
  const row = at(matrix, i * matrixRow);
  store<f32>(at(CODES, i), float(CODES, i) + units);
  for (let k = 0; k < rows; k += 4) {
    v128.store(at(GRADIENT, k), f32x4.add(vector(GRADIENT, k), f32x4.mul(f32x4.splat(change), vector(row, k))));
  }
  store<f32>(at(GRADIENT, i), float(GRADIENT, i) + change * eta);
}

/** What a code takes from the slack upwards; its negation gives the same downwards. */
function cost(code: i32, high: i32, low: i32): i32 {
  return high * max(code, 0) + low * max(-code, 0);
}

function moveSingles(start: i32, end: i32, up: i32, down: i32, high: i32, low: i32): void {
  for (let i = start; i < end; i++) {
    up -= cost(<i32>float(CODES, i), high, low);
    down -= cost(-(<i32>float(CODES, i)), high, low);
  }
  for (let i = start; i < end; i++) {
    const step = float(GRADIENT, i) / (float(CURVATURE, i) * float(SCALES, i));
    if (!(abs(step) >= 0.5)) continue;
    const limit = float(LIMITS, i);
    const old = <i32>float(CODES, i);
    const wanted = <i32>max(-limit, min(limit, nearest(<f32>old - step)));
    up += cost(old, high, low);
    down += cost(-old, high, low);
    let size = abs(wanted);
    if (high > 0) size = min(size, (wanted < 0 ? down : up) / high);
    if (low > 0) size = min(size, (wanted < 0 ? up : down) / low);
    const code = wanted < 0 ? -size : size;
    up -= cost(code, high, low);
    down -= cost(-code, high, low);
    if (code != old) shift(i, <f32>(code - old));
  }
}

function trade(start: i32, end: i32, side: f32): bool {
  const s = float(SCALES, start);
  let grown = -1;
  let growth = f32.MAX_VALUE;
  for (let i = start; i < end; i++) {
    const change = s * float(CURVATURE, i) + 2 * side * float(GRADIENT, i);
    if (change < growth && side * float(CODES, i) >= 0 && side * float(CODES, i) < float(LIMITS, i)) {
      grown = i;
      growth = change;
    }
  }
  if (grown < 0) return false;
  const row = at(matrix, grown * matrixRow);
  let shrunk = -1;
  let total: f32 = 0;
  for (let i = start; i < end; i++) {
    const change = growth + s * (float(CURVATURE, i) - 2 * float(row, i)) - 2 * side * float(GRADIENT, i);
    if (change < total && i != grown && side * float(CODES, i) > 0) {
      shrunk = i;
      total = change;
    }
  }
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

// prettier-ignore
export function polish(
  h: usize, b: usize, bounds: usize, gradient: usize, codes: usize, scales: usize, keep: usize,
  m: i32, n: i32, stride: i32, hRow: i32,
  tile: i32, groupSize: i32, high: i32, low: i32, rounds: i32, trades: i32, masked: bool,
  damping: f32,
): void {
  matrix = h;
  matrixRow = hRow;
  rows = m;
  eta = damping;
  for (let i = 0; i < m; i++) store<f32>(at(CURVATURE, i), float(h, i * hRow + i) + damping);
  for (let j = 0; j < n; j++) {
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
