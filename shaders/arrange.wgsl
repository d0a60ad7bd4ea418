// result[i, j] = alpha · rowScale[i] · source[rows[i], cols[j]] + beta · result[i, j] + (i = j) · diagonal.

struct Params {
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

@compute @workgroup_size(32, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let i = i32(id.y);
  let j = i32(id.x);
  if (i >= p.m || j >= p.n) { return; }

  var value = 0.0;
  if (p.lower == 0 || j <= i) {
    var at = vec2i(i, j);
    if (p.pickRows != 0) { at.x = rows[i]; }
    if (p.pickCols != 0) { at.y = cols[j]; }
    if (p.symmetric != 0 && at.x > at.y) { at = at.yx; }
    var factor = p.alpha;
    if (p.scaleRows != 0) { factor *= rowScale[i]; }
    value = factor * source[p.sourceOffset + at.x * p.sourceRow + at.y * p.sourceCol];
  }
  let to = p.targetOffset + i * p.targetRow + j;
  if (p.beta != 0) { value += p.beta * result[to]; }
  if (i == j) { value += p.diagonal; }
  result[to] = value;
}
