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
