// Rounding to a format's levels. The including shader binds `grid`, laid out by `gridTable` in ops/grid.ts.
// include quotient

struct Grid {
  count: f32,
  rule: f32, // 0: by the largest level; 1: a power of two by the floor of log₂; 2: by the ceiling
  shift: f32, lowest: f32, highest: f32,
  thresholds: array<f32, 256>,
  levels: array<f32, 256>,
}

fn codeOf(x: f32) -> i32 {
  let count = i32(grid.count);
  var index = 0;
  for (var step = 128; step > 0; step >>= 1) {
    if (index + step < count && x >= grid.thresholds[index + step]) { index += step; }
  }
  return index - count / 2;
}

fn levelOf(code: i32) -> f32 {
  return grid.levels[code + i32(grid.count) / 2];
}

// The scale of a block whose largest magnitude is `size`.
fn scaleFor(size: f32) -> f32 {
  if (grid.rule == 0) { return max(0x1p-100f, quotient(size, grid.levels[i32(grid.count) - 1])); }
  let exponent = ((bitcast<i32>(size) + select(0, 0x7fffff, grid.rule == 2)) >> 23) - 127;
  return bitcast<f32>((clamp(exponent - i32(grid.shift), i32(grid.lowest), i32(grid.highest)) + 127) << 23);
}
