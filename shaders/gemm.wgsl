// c = alpha·a·b + beta·c on strided views. Each invocation keeps an 8 × 8 tile of c in registers.

struct Params {
  m: i32, n: i32, k: i32,
  aOffset: i32, aRow: i32, aCol: i32,
  bOffset: i32, bRow: i32, bCol: i32,
  cOffset: i32, cRow: i32,
  upper: i32,
  alpha: f32, beta: f32,
}

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> a: array<f32>;
@group(0) @binding(2) var<storage, read> b: array<f32>;
@group(0) @binding(3) var<storage, read_write> c: array<f32>;

fn outer(x: vec4f, y: vec4f) -> mat4x4f {
  return mat4x4f(x.x * y, x.y * y, x.z * y, x.w * y);
}

fn store(row: i32, col: i32, tile: mat4x4f) {
  for (var i = 0; i < min(4, p.m - row); i++) {
    for (var j = 0; j < min(4, p.n - col); j++) {
      let at = p.cOffset + (row + i) * p.cRow + col + j;
      var value = p.alpha * tile[i][j];
      if (p.beta != 0) { value += p.beta * c[at]; }
      c[at] = value;
    }
  }
}

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let row = i32(id.y) * 8;
  let col = i32(id.x) * 8;
  if (row >= p.m || col >= p.n || (p.upper != 0 && col < row)) { return; }

  // Past an edge the last row or column is read again; those sums are not stored.
  let lanes = vec4i(0, 1, 2, 3);
  var a0 = p.aOffset + min(row + lanes, vec4i(p.m - 1)) * p.aRow;
  var a1 = p.aOffset + min(row + 4 + lanes, vec4i(p.m - 1)) * p.aRow;
  var b0 = p.bOffset + min(col + lanes, vec4i(p.n - 1)) * p.bCol;
  var b1 = p.bOffset + min(col + 4 + lanes, vec4i(p.n - 1)) * p.bCol;
  var c00 = mat4x4f();
  var c01 = mat4x4f();
  var c10 = mat4x4f();
  var c11 = mat4x4f();
  for (var k = 0; k < p.k; k++) {
    let x0 = vec4f(a[a0.x], a[a0.y], a[a0.z], a[a0.w]);
    let x1 = vec4f(a[a1.x], a[a1.y], a[a1.z], a[a1.w]);
    let y0 = vec4f(b[b0.x], b[b0.y], b[b0.z], b[b0.w]);
    let y1 = vec4f(b[b1.x], b[b1.y], b[b1.z], b[b1.w]);
    c00 += outer(x0, y0);
    c01 += outer(x0, y1);
    c10 += outer(x1, y0);
    c11 += outer(x1, y1);
    a0 += p.aCol;
    a1 += p.aCol;
    b0 += p.bRow;
    b1 += p.bRow;
  }
  store(row, col, c00);
  store(row, col + 4, c01);
  store(row + 4, col, c10);
  store(row + 4, col + 4, c11);
}
