// The Cholesky factor r of one diagonal block, a = rᵀr with r upper triangular. One invocation owns one column.
// A pivot that is not above `floor`, or is subnormal, gives a row of zeros.

const BLOCK = 16;

struct Params { origin: vec2i, n: i32, aOffset: i32, aRow: i32, floor: f32 }

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> a: array<f32>;
@group(0) @binding(2) var<storage, read_write> r: array<f32>;

var<workgroup> done: array<array<f32, BLOCK>, BLOCK>;

@compute @workgroup_size(BLOCK)
fn main(@builtin(local_invocation_index) lane: u32) {
  let j = i32(lane);
  for (var i = 0; i < p.n; i++) {
    if (j >= i && j < p.n) {
      // Everyone works out the pivot, which saves a second barrier.
      var pivot = a[p.aOffset + i * p.aRow + i];
      var value = a[p.aOffset + i * p.aRow + j];
      for (var k = 0; k < i; k++) {
        pivot -= done[k][i] * done[k][i];
        value -= done[k][i] * done[k][j];
      }
      if (pivot > max(p.floor, 0x1p-126f)) { value /= sqrt(pivot); } else { value = 0; }
      done[i][j] = value;
      r[i * BLOCK + j] = value;
    }
    workgroupBarrier();
  }
}
