// Solves t·y = x for one block of rows, t being lower triangular. One invocation owns one column.

struct Params {
  origin: vec2i,
  m: i32, n: i32,
  tOffset: i32, tRow: i32, tCol: i32,
  xOffset: i32, xRow: i32,
  yOffset: i32, yRow: i32,
}

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> t: array<f32>;
@group(0) @binding(2) var<storage, read> x: array<f32>;
@group(0) @binding(3) var<storage, read_write> y: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let j = p.origin.x + i32(id.x);
  if (j >= p.n) { return; }
  for (var i = 0; i < p.m; i++) {
    let row = p.tOffset + i * p.tRow;
    var value = x[p.xOffset + i * p.xRow + j];
    for (var k = 0; k < i; k++) {
      value -= t[row + k * p.tCol] * y[p.yOffset + k * p.yRow + j];
    }
    let pivot = t[row + i * p.tCol];
    if (pivot > 0) { value /= pivot; } else { value = 0; }
    y[p.yOffset + i * p.yRow + j] = value;
  }
}
