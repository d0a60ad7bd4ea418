// The solvers' recurrence over the rows [first, last): add the block's own feedback, shrink, round, keep to the
// budget, record the error. One invocation owns one column.
// include grid

const TOWARD_ZERO = 1;
const TO_GRID = 2;
const EXACT = 3;

struct Params {
  origin: vec2i,
  first: i32, last: i32, n: i32, stride: i32,
  feedbackRow: i32, // 0 when there is no feedback
  shrinkRow: i32,   // where the thresholds start in the table
  demandRow: i32,   // where the demand starts; 0 when there is none
  rounding: i32,
  masked: i32,
  high: i32, low: i32, // activation codes lie in [−low, high]; high is 0 when there is no budget
  bySquares: i32,      // the norm bound: a code takes its square from its tile's first slack
}

struct Row {
  scaleRow: i32,
  tile: i32,
  remaining: f32, // rows of this tile from this one on
  importance: f32,
}

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> feedback: array<f32>;
@group(0) @binding(2) var<storage, read_write> values: array<f32>;
@group(0) @binding(3) var<storage, read_write> errors: array<f32>;
@group(0) @binding(4) var<storage, read> rows: array<Row>;
@group(0) @binding(5) var<storage, read_write> table: array<f32>; // row 0: limits; row 1: the loss
@group(0) @binding(6) var<storage, read_write> slack: array<i32>;
@group(0) @binding(7) var<storage, read> keep: array<f32>;
@group(0) @binding(8) var<storage, read> grid: Grid;

// The largest magnitude up to `wanted` that the tile can pay for. A code moves the sum by `high` in its own direction
// and by `low` in the other.
fn spend(wanted: i32, own: i32, other: i32) -> i32 {
  var size = min(wanted, slack[own] / p.high);
  if (p.low > 0) { size = min(size, slack[other] / p.low); }
  slack[own] -= size * p.high;
  slack[other] -= size * p.low;
  return size;
}

// This row's share of what its tile wants beyond its slack, in codes. Then takes the row's own `reference` off the
// demand.
fn excess(row: Row, j: i32, own: i32, reference: f32) -> f32 {
  let high = f32(p.high);
  let low = f32(p.low);
  let demand = p.demandRow * p.stride;
  let wanted = min(table[demand + own], row.remaining * table[j] * max(high, low));
  let sizes = max(vec2f(reference, -reference), vec2f());
  table[demand + 2 * row.tile * p.stride + j] -= high * sizes.x + low * sizes.y;
  table[demand + (2 * row.tile + 1) * p.stride + j] -= high * sizes.y + low * sizes.x;
  return max(0, wanted - f32(slack[own])) / (0.5 * row.remaining * (high + low) + high);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let j = p.origin.x + i32(id.x);
  if (j >= p.n) { return; }
  for (var i = p.first; i < p.last; i++) {
    let at = i * p.stride + j;
    var v = values[at];
    if (p.feedbackRow != 0) {
      for (var k = p.first; k < i; k++) {
        v += feedback[i * p.feedbackRow + k] * errors[k * p.stride + j];
      }
    }

    let row = rows[i];
    let scale = table[row.scaleRow * p.stride + j];
    let side = i32(v < 0);
    let own = (2 * row.tile + side) * p.stride + j;
    var shrink = table[(p.shrinkRow + row.tile) * p.stride + j];
    var kept = 1.0;
    if (p.masked != 0) { kept = keep[at]; }
    if (p.demandRow != 0) { shrink += excess(row, j, own, kept * errors[at] / scale); }

    let direction = select(1.0, -1.0, v < 0);
    let shrunk = kept * max(0, quotient(abs(v), scale) - shrink);
    var code = direction * shrunk;
    if (p.rounding == TO_GRID) {
      code = f32(codeOf(code));
    } else if (p.rounding != EXACT) {
      code = direction * min(table[j], select(round(shrunk), floor(shrunk), p.rounding == TOWARD_ZERO));
    }
    if (p.bySquares != 0) {
      let left = 2 * row.tile * p.stride + j;
      // The half keeps the root clear of the integers, by more than its rounding.
      let size = min(i32(abs(code)), i32(sqrt(f32(slack[left]) + 0.5)));
      slack[left] -= size * size;
      code = direction * f32(size);
    } else if (p.high != 0) {
      code = direction * f32(spend(i32(abs(code)), own, (2 * row.tile + 1 - side) * p.stride + j));
    }

    var level = code;
    if (p.rounding == TO_GRID) { level = levelOf(i32(code)); }
    let miss = v - level * scale;
    values[at] = code;
    errors[at] -= level * scale;
    table[p.stride + j] += row.importance * miss * miss;
  }
}
