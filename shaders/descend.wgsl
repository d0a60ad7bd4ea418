// One Adam step of A2Q+ on a layer's output error. One invocation owns one column.
// The weights u are in units of the scale; each tile of them sums to zero and has an ℓ1 norm of at most the radius.
// include quotient

struct Params {
  origin: vec2i,
  m: i32, n: i32, stride: i32, tile: i32, first: i32, centre: i32,
  rate: f32, scaleRate: f32,
}

// The rows of `table`.
const TOP = 0;
const RADIUS = 1;
const SCALE = 2;
const SCALE_MEAN = 3;
const SCALE_ROOT = 4;
const BEST_LOSS = 5;
const BEST_SCALE = 6;

@group(0) @binding(0) var<uniform> p: Params;
// Half the loss's gradient at the present codes.
@group(0) @binding(1) var<storage, read> gradient: array<f32>;
@group(0) @binding(2) var<storage, read> weights: array<f32>;
@group(0) @binding(3) var<storage, read> inherited: array<f32>;
// u, then Adam's mean and the root of its power: m rows each.
@group(0) @binding(4) var<storage, read_write> state: array<f32>;
@group(0) @binding(5) var<storage, read_write> difference: array<f32>;
@group(0) @binding(6) var<storage, read_write> best: array<f32>;
@group(0) @binding(7) var<storage, read_write> table: array<f32>;

fn codeOf(u: f32, top: f32) -> f32 {
  return trunc(clamp(u, -top, top));
}

// The new mean and root, and the direction that they give. The square of a small gradient would flush to zero, and
// leave its step without a bound, so squares are taken of shares.
fn adam(g: f32, mean: f32, root: f32) -> vec3f {
  let size = max(root, abs(g));
  if (size < 1e-30) { return vec3f(); }
  let before = root / size;
  let now = g / size;
  let moments = vec2f(0.8 * mean + 0.2 * g, size * sqrt(0.95 * before * before + 0.05 * now * now));
  return vec3f(moments, moments.x / (moments.y + 1e-30));
}

// Keeps the present codes if they are the best so far, and moves the scale.
fn judge(j: i32, top: f32) {
  var loss = 0.0;
  var slope = 0.0;
  for (var at = j; at < p.m * p.stride; at += p.stride) {
    loss += difference[at] * (gradient[at] - inherited[at]);
    slope += gradient[at] * codeOf(state[at], top);
  }
  let scale = table[SCALE * p.stride + j];
  if (loss < table[BEST_LOSS * p.stride + j]) {
    table[BEST_LOSS * p.stride + j] = loss;
    table[BEST_SCALE * p.stride + j] = scale;
    for (var at = j; at < p.m * p.stride; at += p.stride) { best[at] = codeOf(state[at], top); }
  }
  let step = adam(slope, table[SCALE_MEAN * p.stride + j], table[SCALE_ROOT * p.stride + j]);
  table[SCALE_MEAN * p.stride + j] = step.x;
  table[SCALE_ROOT * p.stride + j] = step.y;
  table[SCALE * p.stride + j] = scale * (1 - p.scaleRate * step.z);
}

// At the radius the gradient goes through the normalization, which takes out what would only raise the norm.
fn moveTile(start: i32, end: i32, top: f32, radius: f32, centre: f32) {
  var norm = 0.0;
  var along = 0.0;
  var total = 0.0;
  var signs = 0.0;
  for (var at = start; at < end; at += p.stride) {
    norm += abs(state[at]);
    along += gradient[at] * state[at];
    total += gradient[at];
    signs += sign(state[at]);
  }
  let pull = select(0.0, min(0, along / (norm + 1e-30)), norm >= 0.99 * radius);
  let shift = centre * (total - pull * signs);
  let size = p.m * p.stride;
  for (var at = start; at < end; at += p.stride) {
    let step = adam(gradient[at] - pull * sign(state[at]) - shift, state[size + at], state[2 * size + at]);
    state[size + at] = step.x;
    state[2 * size + at] = step.y;
    state[at] = clamp(state[at] - p.rate * step.z, -top - 1, top + 1);
  }
}

fn boundTile(start: i32, end: i32, top: f32, radius: f32, centre: f32, scale: f32) {
  var total = 0.0;
  for (var at = start; at < end; at += p.stride) { total += state[at]; }
  var norm = 0.0;
  for (var at = start; at < end; at += p.stride) { norm += abs(state[at] - centre * total); }
  // Inside the radius this must be exactly 1, or the largest codes would be rounded down.
  let factor = quotient(radius, max(norm, radius));
  for (var at = start; at < end; at += p.stride) {
    state[at] = (state[at] - centre * total) * factor;
    difference[at] = scale * codeOf(state[at], top) - weights[at];
  }
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let j = p.origin.x + i32(id.x);
  if (j >= p.n) { return; }
  let top = table[TOP * p.stride + j];
  let radius = table[RADIUS * p.stride + j];
  if (p.first == 0) { judge(j, top); }
  for (var row = 0; row < p.m; row += p.tile) {
    let rows = min(p.tile, p.m - row);
    let start = row * p.stride + j;
    let end = start + rows * p.stride;
    // The share of a tile's sum that each weight gives up.
    let centre = quotient(f32(p.centre), f32(rows));
    if (p.first == 0) { moveTile(start, end, top, radius, centre); }
    boundTile(start, end, top, radius, centre, table[SCALE * p.stride + j]);
  }
}
