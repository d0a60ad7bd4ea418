// A workgroup computes a 64 × 64 tile of c from panels of a and b that it stages in workgroup memory.
// Each invocation stages one block of one panel, and keeps one block of sums.

// include product

// In blocks. The two panels take all of the 16 KiB that WebGPU promises.
const DEPTH = 8;
const SIDE = 16;

var<workgroup> panelA: array<array<mat4x4f, SIDE>, DEPTH>;
var<workgroup> panelB: array<array<mat4x4f, SIDE>, DEPTH>;

@compute @workgroup_size(SIDE, SIDE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_id) local: vec3u) {
  let top = p.origin.y + i32(group.y) * 4 * SIDE;
  let start = p.origin.x + i32(group.x) * 4 * SIDE;
  if (p.upper != 0 && start < top) { return; }

  let x = i32(local.x);
  let y = i32(local.y);
  var sums = mat4x4f();
  for (var front = 0; front < p.k; front += 4 * DEPTH) {
    let staged = front + 4 * (y % DEPTH);
    if (staged < p.k) {
      if (y < DEPTH) { panelA[y][x] = left(top + 4 * x, staged); } else { panelB[y - DEPTH][x] = right(start + 4 * x, staged); }
    }
    workgroupBarrier();
    for (var d = 0; d < min(DEPTH, (p.k - front + 3) / 4); d++) { sums += panelB[d][x] * panelA[d][y]; }
    workgroupBarrier();
  }
  store(top + 4 * y, start + 4 * x, sums);
}
