// SparseGPT's choice for the rows [first, last): keeps the `kept` weights whose loss, v²/(H⁻¹)_ii, would be largest.
// v is each weight as updated for all earlier rows, which a pass without rounding gives. One invocation owns one
// column.

struct Params { origin: vec2i, first: i32, last: i32, kept: i32, n: i32, stride: i32, feedbackRow: i32 }

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> feedback: array<f32>;
@group(0) @binding(2) var<storage, read> values: array<f32>;
@group(0) @binding(3) var<storage, read> reference: array<f32>;
@group(0) @binding(4) var<storage, read> importance: array<f32>;
@group(0) @binding(5) var<storage, read_write> scratch: array<f32>;
@group(0) @binding(6) var<storage, read_write> keep: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let j = p.origin.x + i32(id.x);
  if (j >= p.n) { return; }
  let span = p.last - p.first;
  for (var i = 0; i < span; i++) {
    var v = values[(p.first + i) * p.stride + j];
    for (var k = 0; k < i; k++) {
      let error = reference[(p.first + k) * p.stride + j] - scratch[k * p.stride + j];
      v += feedback[(p.first + i) * p.feedbackRow + p.first + k] * error;
    }
    scratch[i * p.stride + j] = v;
  }
  for (var i = 0; i < span; i++) {
    scratch[i * p.stride + j] *= scratch[i * p.stride + j] * importance[p.first + i];
  }
  // Bits have one order on any device, where subnormals have none, so exactly `kept` weights stay.
  for (var i = 0; i < span; i++) {
    let own = bitcast<i32>(scratch[i * p.stride + j]) & 0x7fffffff;
    var ahead = 0;
    for (var k = 0; k < span; k++) {
      let other = bitcast<i32>(scratch[k * p.stride + j]) & 0x7fffffff;
      ahead += i32(other > own || (other == own && k < i));
    }
    keep[(p.first + i) * p.stride + j] = f32(ahead < p.kept);
  }
}
