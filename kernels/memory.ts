/** The address of word `index` of the buffer at `base`. */
export function at(base: usize, index: i32): usize {
  return base + ((<usize>index) << 2);
}

export function float(base: usize, index: i32): f32 {
  return load<f32>(base + ((<usize>index) << 2));
}

export function int(base: usize, index: i32): i32 {
  return load<i32>(base + ((<usize>index) << 2));
}

export function vector(base: usize, index: i32): v128 {
  return v128.load(base + ((<usize>index) << 2));
}

/** a·b + c, in one rounding where the build and the processor allow. */
export function multiplyAdd(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_madd(a, b, c);
  return f32x4.add(c, f32x4.mul(a, b));
}
