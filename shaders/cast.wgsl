// Rounds a tensor [outer, length, inner] to a format, in place. One invocation owns one block along the middle axis.
// include grid

struct Params { origin: vec2i, count: i32, length: i32, inner: i32, block: i32, fixedScale: f32 }

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read_write> x: array<f32>;
@group(0) @binding(2) var<storage, read> grid: Grid;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let index = p.origin.x + i32(id.x);
  if (index >= p.count) { return; }
  let blocks = (p.length + p.block - 1) / p.block;
  let first = (index / p.inner % blocks) * p.block;
  let start = (index / p.inner / blocks * p.length + first) * p.inner + index % p.inner;
  let end = start + min(p.block, p.length - first) * p.inner;

  var scale = p.fixedScale;
  if (scale == 0) {
    var size = 0.0;
    for (var at = start; at < end; at += p.inner) { size = max(size, abs(x[at])); }
    scale = scaleFor(size);
  }
  for (var at = start; at < end; at += p.inner) { x[at] = levelOf(codeOf(quotient(x[at], scale))) * scale; }
}
