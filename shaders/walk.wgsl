// The solvers' recurrence over the rows [first, last): add the block's own feedback, shrink, round, keep to the
// budget, record the error. One invocation owns one column.

struct Params {
  first: i32, last: i32, n: i32, stride: i32,
  feedbackRow: i32, // 0 when there is no feedback
  shrinkRow: i32,   // where the thresholds start in the table
  towardZero: i32,
  high: i32, low: i32, // activation codes lie in [−low, high]; high is 0 when there is no budget
}

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> feedback: array<f32>;
@group(0) @binding(2) var<storage, read_write> values: array<f32>;
@group(0) @binding(3) var<storage, read_write> errors: array<f32>;
@group(0) @binding(4) var<storage, read> rows: array<vec2i>; // the table row of the scale, and the tile
@group(0) @binding(5) var<storage, read> table: array<f32>;
@group(0) @binding(6) var<storage, read_write> slack: array<i32>;

// The largest magnitude up to `wanted` that the tile can pay for. A code moves the sum by `high` in its own direction
// and by `low` in the other.
fn spend(wanted: i32, own: i32, other: i32) -> i32 {
  var size = min(wanted, slack[own] / p.high);
  if (p.low > 0) { size = min(size, slack[other] / p.low); }
  slack[own] -= size * p.high;
  slack[other] -= size * p.low;
  return size;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let j = i32(id.x);
  if (j >= p.n) { return; }
  for (var i = p.first; i < p.last; i++) {
    let at = i * p.stride + j;
    var v = values[at];
    if (p.feedbackRow != 0) {
      for (var k = p.first; k < i; k++) {
        v += feedback[i * p.feedbackRow + k] * errors[k * p.stride + j];
      }
    }

    let scale = table[rows[i].x * p.stride + j];
    let tile = rows[i].y;
    let shrunk = clamp(abs(v) / scale - table[(p.shrinkRow + tile) * p.stride + j], 0, table[j]);
    var size = i32(select(round(shrunk), floor(shrunk), p.towardZero != 0));
    if (p.high != 0) {
      let side = i32(v < 0);
      size = spend(size, (2 * tile + side) * p.stride + j, (2 * tile + 1 - side) * p.stride + j);
    }

    let code = f32(select(size, -size, v < 0));
    values[at] = code;
    errors[at] -= code * scale;
  }
}
