// Coordinate descent on ŵᵀAŵ − 2ŵᵀb, A = H − uuᵀ + ηI, within the budget, over the rows [first, last). In each tile it
// moves single codes, then trades one unit between two codes of the same sign, which leaves the tile's sums as they
// were. Trades need whole tiles. Only these rows' gradient is kept up; the host passes `changes` on to the others.
// One invocation owns one column.
// include quotient

struct Params {
  origin: vec2i,
  m: i32, n: i32, stride: i32, hRow: i32,
  tile: i32, groupSize: i32,
  high: i32, low: i32, // activation codes lie in [−low, high]; high is 0 when there is no budget
  bySquares: i32,      // the norm bound: a code takes its square from how far a sum may rise
  masked: i32,
  first: i32, last: i32, singles: i32, trades: i32,
  damping: f32,
}

@group(0) @binding(0) var<uniform> p: Params;
@group(0) @binding(1) var<storage, read> h: array<f32>;
@group(0) @binding(2) var<storage, read_write> changes: array<f32>; // of ŵ
@group(0) @binding(3) var<storage, read> bounds: array<i32>; // rows: the largest code; how far a sum may rise; fall
@group(0) @binding(4) var<storage, read_write> gradient: array<f32>; // Aŵ − b
@group(0) @binding(5) var<storage, read_write> codes: array<f32>;
@group(0) @binding(6) var<storage, read> scales: array<f32>;
@group(0) @binding(7) var<storage, read> keep: array<f32>;
@group(0) @binding(8) var<storage, read> u: array<f32>;

var<private> column: i32;

fn at(i: i32) -> i32 { return i * p.stride + column; }
fn scale(i: i32) -> f32 { return scales[at(i / p.groupSize)]; }
fn pruned(i: i32) -> bool { return p.masked != 0 && keep[at(i)] == 0; }
fn hessian(i: i32, k: i32) -> f32 { return h[i * p.hRow + k] - u[i] * u[k]; }
fn curvature(i: i32) -> f32 { return hessian(i, i) + p.damping; }

// What a code takes from the slack upwards and downwards.
fn cost(code: i32) -> vec2i {
  if (p.bySquares != 0) { return vec2i(code * code, 0); }
  let sizes = max(vec2i(code, -code), vec2i());
  return p.high * sizes + p.low * sizes.yx;
}

fn shift(i: i32, units: f32) {
  let change = units * scale(i);
  codes[at(i)] += units;
  changes[at(i)] += change;
  for (var k = p.first; k < p.last; k++) { gradient[at(k)] += change * hessian(i, k); }
  gradient[at(i)] += change * p.damping;
}

fn moveSingles(start: i32, end: i32) {
  var slack = vec2i(bounds[at(1)], bounds[at(2)]);
  for (var i = start; i < end; i++) { slack -= cost(i32(codes[at(i)])); }
  let limit = f32(bounds[at(0)]);
  for (var i = max(start, p.first); i < min(end, p.last); i++) {
    let old = i32(codes[at(i)]);
    let wanted = i32(clamp(round(f32(old) - quotient(gradient[at(i)], curvature(i) * scale(i))), -limit, limit));
    if (wanted == old || pruned(i)) { continue; }
    slack += cost(old);
    let own = select(slack, slack.yx, wanted < 0);
    var size = abs(wanted);
    if (p.bySquares != 0) {
      size = min(size, i32(sqrt(f32(slack.x) + 0.5)));
    } else {
      if (p.high > 0) { size = min(size, own.x / p.high); }
      if (p.low > 0) { size = min(size, own.y / p.low); }
    }
    let code = sign(wanted) * size;
    slack -= cost(code);
    if (code != old) { shift(i, f32(code - old)); }
  }
}

// Grows the code of this sign that gains most from it, and shrinks the one that then loses least, if that pays.
fn trade(start: i32, end: i32, side: f32) -> bool {
  let s = scale(start);
  var grown = -1;
  var growth = 0.0;
  for (var i = start; i < end; i++) {
    let size = side * codes[at(i)];
    let change = s * curvature(i) + 2 * side * gradient[at(i)];
    if (!pruned(i) && size >= 0 && size < f32(bounds[at(0)]) && (grown < 0 || change < growth)) { grown = i; growth = change; }
  }
  if (grown < 0) { return false; }
  var shrunk = -1;
  var total = 0.0;
  for (var i = start; i < end; i++) {
    let change = growth + s * (curvature(i) - 2 * hessian(grown, i)) - 2 * side * gradient[at(i)];
    if (i != grown && side * codes[at(i)] > 0 && change < total) { shrunk = i; total = change; }
  }
  if (shrunk < 0) { return false; }
  shift(grown, side);
  shift(shrunk, -side);
  return true;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  column = p.origin.x + i32(id.x);
  if (column >= p.n) { return; }
  for (var i = p.first; i < p.last; i++) { changes[at(i)] = 0; }
  for (var start = p.first / p.tile * p.tile; start < p.last; start += p.tile) {
    let end = min(p.m, start + p.tile);
    if (p.singles != 0) { moveSingles(start, end); }
    for (var t = 0; t < p.trades; t++) {
      let traded = trade(start, end, 1);
      if (!trade(start, end, -1) && !traded) { break; }
    }
  }
}
