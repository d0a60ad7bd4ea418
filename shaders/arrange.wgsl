// result[i, j] = alpha · rowScale[i] · source[rows[i], cols[j]] + beta · result[i, j] + (i = j) · diagonal.

struct Params {
  origin: vec2i,
  m: i32, n: i32,
  sourceOffset: i32, sourceRow: i32, sourceCol: i32,
  targetOffset: i32, targetRow: i32,
  pickRows: i32, pickCols: i32, scaleRows: i32, symmetric: i32, lower: i32,
  alpha: f32, beta: f32, diagonal: f32,
}

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> source: array<f32>;
@group(0) @binding(2) var<storage, read_write> result: array<f32>;
@group(0) @binding(3) var<storage, read> rows: array<i32>;
@group(0) @binding(4) var<storage, read> cols: array<i32>;
@group(0) @binding(5) var<storage, read> rowScale: array<f32>;

// One invocation does this many rows of a column, which pays for starting it and for reading the parameters.
const ROWS = 16;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let q = p;
  let j = q.origin.x + i32(id.x);
  if (j >= q.n) { return; }
  var col = j;
  if (q.pickCols != 0) { col = cols[j]; }

  let first = q.origin.y + i32(id.y) * ROWS;
  for (var i = first; i < min(q.m, first + ROWS); i++) {
    var row = i;
    if (q.pickRows != 0) { row = rows[i]; }
    var factor = q.alpha;
    if (q.scaleRows != 0) { factor *= rowScale[i]; }
    let at = select(vec2i(row, col), vec2i(col, row), (q.symmetric != 0) & (row > col));
    let picked = factor * source[q.sourceOffset + at.x * q.sourceRow + at.y * q.sourceCol];
    var value = select(picked, 0, (q.lower != 0) & (j > i));
    let to = q.targetOffset + i * q.targetRow + j;
    if (q.beta != 0) { value += q.beta * result[to]; }
    result[to] = value + select(0, q.diagonal, i == j);
  }
}
