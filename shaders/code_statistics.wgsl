// For each setting: the histogram of its codes, and the extremes of any tile's dot product over all inputs.
// One invocation owns one channel; a workgroup stays within one setting.

const BINS = 256;
const WORDS = BINS + 4;
const LANES = 64;

struct Params { origin: vec2i, m: i32, channels: i32, settings: i32, stride: i32, tile: i32, high: i32, low: i32 }

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> codes: array<f32>;
@group(0) @binding(2) var<storage, read_write> counts: array<atomic<i32>>;

var<workgroup> histogram: array<atomic<i32>, BINS>;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
  let channel = p.origin.x + i32(id.x);
  let setting = p.origin.y + i32(id.y);
  let base = setting * WORDS;
  if (channel < p.channels) {
    let j = setting * p.channels + channel;
    var worst = vec2i();
    for (var start = 0; start < p.m; start += p.tile) {
      var sums = vec2i(); // of the positive codes, and of the magnitudes of the negative ones
      for (var i = start; i < min(start + p.tile, p.m); i++) {
        let code = i32(codes[i * p.stride + j]);
        atomicAdd(&histogram[code + BINS / 2], 1);
        sums += max(vec2i(code, -code), vec2i());
      }
      worst = max(worst, p.high * sums + p.low * sums.yx);
    }
    atomicMax(&counts[base + BINS], worst.x);
    atomicMax(&counts[base + BINS + 1], worst.y);
  }
  workgroupBarrier();
  for (var bin = i32(lane); bin < BINS; bin += LANES) {
    atomicAdd(&counts[base + bin], atomicLoad(&histogram[bin]));
  }
}
