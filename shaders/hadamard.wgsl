// The fast Hadamard transform of a tensor [outer, length, inner], in place. One invocation owns one block along the
// middle axis.

struct Params { origin: vec2i, count: i32, length: i32, inner: i32, block: i32, norm: f32 }

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read_write> x: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let index = p.origin.x + i32(id.x);
  if (index >= p.count) { return; }
  let start = index / p.inner * p.block * p.inner + index % p.inner;
  for (var gap = 1; gap < p.block; gap *= 2) {
    for (var pair = 0; pair < p.block / 2; pair++) {
      let low = start + (2 * pair - (pair & (gap - 1))) * p.inner;
      let high = low + gap * p.inner;
      let difference = x[low] - x[high];
      x[low] += x[high];
      x[high] = difference;
    }
  }
  for (var i = 0; i < p.block; i++) { x[start + i * p.inner] *= p.norm; }
}
