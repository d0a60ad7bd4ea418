// Each invocation keeps a 16 × 16 tile of c, which halves the loads again. It suits adapters whose loads are dear,
// such as software ones; on most GPUs it overflows the registers.

// include product

// Four blocks side by side. The members are named because an indexed array would live in memory.
struct Strip { c0: mat4x4f, c1: mat4x4f, c2: mat4x4f, c3: mat4x4f }

fn added(s: Strip, x: mat4x4f, y: Strip) -> Strip {
  return Strip(s.c0 + y.c0 * x, s.c1 + y.c1 * x, s.c2 + y.c2 * x, s.c3 + y.c3 * x);
}

@compute @workgroup_size(4, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let row = p.origin.y + i32(id.y) * 16;
  let col = p.origin.x + i32(id.x) * 16;
  if (row >= p.m || col >= p.n || (p.upper != 0 && col < row)) { return; }

  var s0 = Strip();
  var s1 = Strip();
  var s2 = Strip();
  var s3 = Strip();
  for (var k = 0; k < p.k; k += 4) {
    let y = Strip(right(col, k), right(col + 4, k), right(col + 8, k), right(col + 12, k));
    s0 = added(s0, left(row, k), y);
    s1 = added(s1, left(row + 4, k), y);
    s2 = added(s2, left(row + 8, k), y);
    s3 = added(s3, left(row + 12, k), y);
  }
  let tiles = array(s0.c0, s0.c1, s0.c2, s0.c3, s1.c0, s1.c1, s1.c2, s1.c3, s2.c0, s2.c1, s2.c2, s2.c3, s3.c0, s3.c1, s3.c2, s3.c3);
  for (var t = 0; t < 16; t++) { store(row + t / 4 * 4, col + t % 4 * 4, tiles[t]); }
}
