// The end of a round of coordinate descent: multiplies a channel's scales by the factor that suits its codes best.
// One invocation owns one column.
// include quotient

struct Params { origin: vec2i, m: i32, n: i32, stride: i32, groupSize: i32 }

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> b: array<f32>;
@group(0) @binding(2) var<storage, read> codes: array<f32>;
@group(0) @binding(3) var<storage, read_write> gradient: array<f32>; // Aŵ − b
@group(0) @binding(4) var<storage, read_write> scales: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let j = p.origin.x + i32(id.x);
  if (j >= p.n) { return; }
  var slope = 0.0;
  var energy = 0.0;
  for (var i = 0; i < p.m; i++) {
    let at = i * p.stride + j;
    let w = codes[at] * scales[i / p.groupSize * p.stride + j];
    slope += w * gradient[at];
    energy += w * (gradient[at] + b[at]);
  }
  if (energy <= 1e-30) { return; }
  let growth = clamp(quotient(-slope, energy), -0.5, 1);
  for (var at = j; at < p.m * p.stride; at += p.stride) { gradient[at] += growth * (gradient[at] + b[at]); }
  for (var g = 0; g * p.groupSize < p.m; g++) { scales[g * p.stride + j] *= 1 + growth; }
}
