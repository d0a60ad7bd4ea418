// Each thread has its own instance, and so its own copy of these globals. Only the memory is shared.

/** Enough for the hungriest kernel, which is `gemm`. */
export const SCRATCH_BYTES = 1280 * 1024;

let scratchStart: usize = 0;
let part = 0;
let parts = 1;

export function useScratch(address: usize): void {
  scratchStart = address;
}

/** This thread's own memory. Nothing in it outlasts a launch. */
export function scratch(): usize {
  return scratchStart;
}

/** Makes the next launch do only its share of the columns. A column's arithmetic does not depend on the split. */
export function assign(index: i32, count: i32): void {
  part = index;
  parts = count;
}

function edge(index: i32, n: i32, triangle: bool): i32 {
  if (index == parts) return n;
  const share = <f64>index / parts;
  // On a cache line's boundary, so that no two threads write to one.
  return (<i32>((triangle ? sqrt(share) : share) * n)) & ~15;
}

/** In a `triangle` a column's work grows with its index. */
export function firstColumn(n: i32, triangle: bool = false): i32 {
  return edge(part, n, triangle);
}

export function endColumn(n: i32, triangle: bool = false): i32 {
  return edge(part + 1, n, triangle);
}
