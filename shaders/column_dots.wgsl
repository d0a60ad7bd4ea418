// sums[j] += Σ_i a[i, j] · b[i, j]. One invocation owns one column.

struct Params { origin: vec2i, m: i32, n: i32, aOffset: i32, aRow: i32, bOffset: i32, bRow: i32, sumOffset: i32 }

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> a: array<f32>;
@group(0) @binding(2) var<storage, read> b: array<f32>;
@group(0) @binding(3) var<storage, read_write> sums: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let j = p.origin.x + i32(id.x);
  if (j >= p.n) { return; }
  var sum = 0.0;
  for (var i = 0; i < p.m; i++) {
    sum += a[p.aOffset + i * p.aRow + j] * b[p.bOffset + i * p.bRow + j];
  }
  sums[p.sumOffset + j] += sum;
}
