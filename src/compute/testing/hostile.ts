// A build of the shaders that takes the liberties which WGSL allows a GPU, and which the software adapter does not take.
import { rewrite } from './wgsl';

const PRELUDE = `
const JUNK = -12345.678;

// Subnormals flush to zero, and infinities and NaN become any number.
fn hostile_f32(x: f32) -> f32 {
  let exponent = bitcast<u32>(x) & 0x7f800000;
  return select(select(x, 0, exponent == 0), JUNK, exponent == 0x7f800000);
}

fn hostile_vec4f(x: vec4f) -> vec4f {
  let exponent = bitcast<vec4u>(x) & vec4u(0x7f800000);
  return select(select(x, vec4f(), exponent == vec4u()), vec4f(JUNK), exponent == vec4u(0x7f800000));
}

fn hostile_vec2f(x: vec2f) -> vec2f { return hostile_vec4f(x.xyxy).xy; }

// One or two floats further up or down. With the rounding of x itself that is up to 2.5 ULP.
fn hostile_nudge(x: f32, seed: f32) -> f32 {
  let hash = i32(((bitcast<u32>(x) ^ (bitcast<u32>(seed) >> 7)) * 0x9e3779b9u) >> 30);
  return select(bitcast<f32>(bitcast<i32>(x) + hash - 2 + (hash >> 1)), 0, x == 0);
}

fn hostile_divide(x: f32, y: f32) -> f32 {
  return select(x * hostile_f32(hostile_nudge(hostile_f32(1 / y), x)), JUNK, y == 0);
}

fn hostile_sqrt(x: f32) -> f32 {
  return select(hostile_divide(1, hostile_nudge(1 / sqrt(x), x)), JUNK, x <= 0);
}
`;

/** Sums of products of matrices are left as they are, and flushed when they are stored. */
export function hostile(source: string): string {
  const rewritten = rewrite(source, {
    value: ({ code, type }) => (/^(f32|vec[24]f)$/.test(type) ? `hostile_${type}(${code})` : code),
    divide: (x, y) => `hostile_divide(${x}, ${y})`,
    sqrt: (x) => `hostile_sqrt(${x})`,
  });
  return rewritten + PRELUDE;
}
