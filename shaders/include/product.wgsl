// What the GEMM shaders share: c = alpha·a·b + beta·c on strided views.
// Each adds an element's terms four at a time, in order, so the choice between them does not change a result.

struct Params {
  origin: vec2i,
  m: i32, n: i32, k: i32,
  aOffset: i32, aRow: i32, aCol: i32,
  bOffset: i32, bRow: i32, bCol: i32,
  cOffset: i32, cRow: i32,
  upper: i32,
  alpha: f32, beta: f32,
}

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> a: array<vec4f>;
@group(0) @binding(2) var<storage, read> b: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> c: array<f32>;

// How a 4 × 4 block of each operand can be read: as whole vectors along k, or across it, or element by element.
const ALONG = 1;
const ACROSS = 2;
override aLayout: i32;
override bLayout: i32;

// The words of the four vectors that hold a block. Past an edge the last line is read again; those sums are not stored.
fn vectorWords(kind: i32, line: i32, lines: i32, lineStride: i32, k: i32, kStride: i32) -> vec4i {
  let steps = vec4i(0, 1, 2, 3);
  if (kind == ALONG) { return min(line + steps, vec4i(lines - 1)) * lineStride + k; }
  return min(line, (lines - 1) & -4) + (k + steps) * kStride;
}

fn aAt(k: i32, rows: vec4i) -> vec4f {
  let at = p.aOffset + min(rows, vec4i(p.m - 1)) * p.aRow + min(k, p.k - 1) * p.aCol;
  let v = at >> vec4u(2);
  let l = at & vec4i(3);
  return select(vec4f(), vec4f(a[v.x][l.x], a[v.y][l.y], a[v.z][l.z], a[v.w][l.w]), k < p.k);
}

fn bAt(k: i32, cols: vec4i) -> vec4f {
  let at = p.bOffset + min(cols, vec4i(p.n - 1)) * p.bCol + min(k, p.k - 1) * p.bRow;
  let v = at >> vec4u(2);
  let l = at & vec4i(3);
  return select(vec4f(), vec4f(b[v.x][l.x], b[v.y][l.y], b[v.z][l.z], b[v.w][l.w]), k < p.k);
}

// Blocks are indexed by row, where WGSL indexes by column: a block of c grows by right(…) * left(…).
fn left(row: i32, k: i32) -> mat4x4f {
  if (aLayout == 0) {
    let rows = row + vec4i(0, 1, 2, 3);
    return transpose(mat4x4f(aAt(k, rows), aAt(k + 1, rows), aAt(k + 2, rows), aAt(k + 3, rows)));
  }
  let at = (p.aOffset + vectorWords(aLayout, row, p.m, p.aRow, k, p.aCol)) >> vec4u(2);
  let block = mat4x4f(a[at.x], a[at.y], a[at.z], a[at.w]);
  if (aLayout == ACROSS) { return transpose(block); }
  return block;
}

fn right(col: i32, k: i32) -> mat4x4f {
  if (bLayout == 0) {
    let cols = col + vec4i(0, 1, 2, 3);
    return mat4x4f(bAt(k, cols), bAt(k + 1, cols), bAt(k + 2, cols), bAt(k + 3, cols));
  }
  let at = (p.bOffset + vectorWords(bLayout, col, p.n, p.bCol, k, p.bRow)) >> vec4u(2);
  let block = mat4x4f(b[at.x], b[at.y], b[at.z], b[at.w]);
  if (bLayout == ALONG) { return transpose(block); }
  return block;
}

fn put(at: i32, value: f32) {
  if (p.beta == 0) { c[at] = value; } else { c[at] = value + p.beta * c[at]; }
}

fn storeRow(row: i32, col: i32, sums: vec4f) {
  if (row >= p.m) { return; }
  let at = p.cOffset + row * p.cRow + col;
  let values = p.alpha * sums;
  if (col < p.n) { put(at, values.x); }
  if (col + 1 < p.n) { put(at + 1, values.y); }
  if (col + 2 < p.n) { put(at + 2, values.z); }
  if (col + 3 < p.n) { put(at + 3, values.w); }
}

fn store(row: i32, col: i32, block: mat4x4f) {
  storeRow(row, col, block[0]);
  storeRow(row + 1, col, block[1]);
  storeRow(row + 2, col, block[2]);
  storeRow(row + 3, col, block[3]);
}
