// `cast` for long blocks. One invocation owns a run of one block: it raises the block's peak, or else rounds by it.
// include grid

struct Params { origin: vec2i, count: i32, length: i32, inner: i32, block: i32, run: i32, rounding: i32, fixedScale: f32 }

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read_write> x: array<f32>;
@group(0) @binding(2) var<storage, read> grid: Grid;
// The bits of magnitudes, which have the same order.
@group(0) @binding(3) var<storage, read_write> peaks: array<atomic<i32>>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let index = p.origin.x + i32(id.x);
  if (index >= p.count) { return; }
  let runs = (p.block + p.run - 1) / p.run;
  let blocks = (p.length + p.block - 1) / p.block;
  let block = index / p.inner / runs;
  let first = block % blocks * p.block;
  let skipped = index / p.inner % runs * p.run;
  let start = (block / blocks * p.length + first + skipped) * p.inner + index % p.inner;
  let end = start + min(p.run, min(p.block, p.length - first) - skipped) * p.inner;
  let peak = block * p.inner + index % p.inner;

  if (p.rounding == 0) {
    var size = 0;
    for (var at = start; at < end; at += p.inner) { size = max(size, bitcast<i32>(x[at]) & 0x7fffffff); }
    atomicMax(&peaks[peak], size);
    return;
  }
  var scale = p.fixedScale;
  if (scale == 0) { scale = scaleFor(bitcast<f32>(atomicLoad(&peaks[peak]))); }
  for (var at = start; at < end; at += p.inner) { x[at] = levelOf(codeOf(quotient(x[at], scale))) * scale; }
}
