// Error Diffusion over one block of rows that shares a scale. The block is cast as it stands; then each weight in turn
// takes its share of the error, and the block is cast again if that moved its scale. One invocation owns one column.
// include grid

struct Params {
  origin: vec2i,
  first: i32, last: i32, scaleRow: i32, n: i32, stride: i32, hRow: i32,
  // The turns of this launch. Each row has one; turn first − 1 casts the block, and turn last writes its codes.
  firstTurn: i32, endTurn: i32,
}

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> h: array<f32>;
@group(0) @binding(2) var<storage, read> weights: array<f32>;
@group(0) @binding(3) var<storage, read> keep: array<f32>;
@group(0) @binding(4) var<storage, read> grid: Grid;
// On entry the error that comes from outside the block, times H; on return the codes.
@group(0) @binding(5) var<storage, read_write> inflow: array<f32>;
@group(0) @binding(6) var<storage, read_write> values: array<f32>; // w on entry, then v
@group(0) @binding(7) var<storage, read_write> errors: array<f32>;
@group(0) @binding(8) var<storage, read_write> scales: array<f32>;

fn blockScale(j: i32) -> f32 {
  var size = 0.0;
  for (var k = p.first; k < p.last; k++) { size = max(size, abs(values[k * p.stride + j] * keep[k * p.stride + j])); }
  return scaleFor(size);
}

fn codeAt(at: i32, scale: f32) -> i32 {
  return codeOf(quotient(values[at] * keep[at], scale));
}

fn recast(first: i32, last: i32, j: i32, scale: f32) {
  for (var at = first * p.stride + j; at < last * p.stride; at += p.stride) {
    errors[at] = weights[at] - levelOf(codeAt(at, scale)) * scale;
  }
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let j = p.origin.x + i32(id.x);
  if (j >= p.n) { return; }
  var scale = blockScale(j);
  if (p.firstTurn < p.first) { recast(p.first, p.last, j, scale); }
  for (var l = max(p.first, p.firstTurn); l < min(p.last, p.endTurn); l++) {
    let power = h[l * p.hRow + l];
    if (power <= 1e-30) { continue; }
    let at = l * p.stride + j;
    var sum = inflow[at];
    for (var k = p.first; k < p.last; k++) {
      if (k != l) { sum += h[l * p.hRow + k] * errors[k * p.stride + j]; }
    }
    values[at] = weights[at] + sum / (f32(p.last - p.first) * power);
    let moved = blockScale(j);
    if (moved == scale) { recast(l, l + 1, j, scale); } else { recast(p.first, p.last, j, moved); }
    scale = moved;
  }
  if (p.endTurn <= p.last) { return; }
  for (var k = p.first; k < p.last; k++) { inflow[k * p.stride + j] = f32(codeAt(k * p.stride + j, scale)); }
  scales[p.scaleRow * p.stride + j] = scale;
}
