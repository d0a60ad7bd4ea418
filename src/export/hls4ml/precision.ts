// hls4ml's fixed-point types, as its configuration spells them: fixed<width, integer bits>.

/** The width of a real value, and the most that a constant takes. */
const WIDTH = 32;

/** With the sign, and a little room for the rounding of the constants that gave the value. */
const integerBits = (largest: number): number => Math.floor(Math.log2(1.001 * largest || 1)) + 2;

export const largestOf = (values: readonly number[]): number => values.reduce((a, b) => Math.max(a, Math.abs(b)), 0);

/** For values of at most this magnitude. */
export function realType(largest: number): string {
  return `fixed<${WIDTH},${integerBits(largest)}>`;
}

/** For values that nothing bounds. */
export function saturatingType(largest: number): string {
  return `fixed<${WIDTH},${integerBits(largest)},RND_CONV,SAT>`;
}

/** Adds up `count` values of `realType(largest)` exactly. */
export function sumType(largest: number, count: number): string {
  const more = Math.ceil(Math.log2(count));
  return `fixed<${WIDTH + more},${integerBits(largest) + more}>`;
}

/** It wraps, as an accumulator does. */
export function integerType(bits: number, signed = true): string {
  return `${signed ? '' : 'u'}fixed<${bits},${bits}>`;
}

/** The narrowest that holds the constants exactly, so that powers of two take few bits; or else the widest. */
export function constantType(values: readonly number[]): string {
  const integer = integerBits(largestOf(values));
  const holds = (width: number): boolean => values.every((value) => Number.isInteger(value * 2 ** (width - integer)));
  let width = 2;
  while (width < WIDTH && !holds(width)) width++;
  return `fixed<${width},${integer}>`;
}
