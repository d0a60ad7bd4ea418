// result[i, j] = alpha · level(codes[i, j]) · scales[groups[i], j] + beta · result[i, j].
// include grid

struct Params { origin: vec2i, m: i32, n: i32, stride: i32, onGrid: i32, alpha: f32, beta: f32 }

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> codes: array<f32>;
@group(0) @binding(2) var<storage, read> scales: array<f32>;
@group(0) @binding(3) var<storage, read> groups: array<i32>;
@group(0) @binding(4) var<storage, read_write> result: array<f32>;
@group(0) @binding(5) var<storage, read> grid: Grid;

@compute @workgroup_size(32, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let i = p.origin.y + i32(id.y);
  let j = p.origin.x + i32(id.x);
  if (i >= p.m || j >= p.n) { return; }
  let at = i * p.stride + j;
  var level = codes[at];
  if (p.onGrid != 0) { level = levelOf(i32(level)); }
  result[at] = p.alpha * (level * scales[groups[i] * p.stride + j]) + p.beta * result[at];
}
