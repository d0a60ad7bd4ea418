// Each invocation keeps an 8 × 8 tile of c in registers.

// include product

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let row = p.origin.y + i32(id.y) * 8;
  let col = p.origin.x + i32(id.x) * 8;
  if (row >= p.m || col >= p.n || (p.upper != 0 && col < row)) { return; }

  var c00 = mat4x4f();
  var c01 = mat4x4f();
  var c10 = mat4x4f();
  var c11 = mat4x4f();
  for (var k = 0; k < p.k; k += 4) {
    let x0 = left(row, k);
    let x1 = left(row + 4, k);
    let y0 = right(col, k);
    let y1 = right(col + 4, k);
    c00 += y0 * x0;
    c01 += y1 * x0;
    c10 += y0 * x1;
    c11 += y1 * x1;
  }
  store(row, col, c00);
  store(row, col + 4, c01);
  store(row + 4, col, c10);
  store(row + 4, col + 4, c11);
}
