/** The most rows that a sequential kernel walks. The shaders size their arrays by it. */
export const BLOCK = 16;

/**
 * Drives a triangular recurrence over the rows [from, to). `walk` handles one short block; `update` passes the effect
 * of the finished rows [from, middle) on to [middle, to) as one product. Halving keeps those products large.
 */
export function inBlocks(
  from: number,
  to: number,
  walk: (from: number, to: number) => void,
  update: (from: number, middle: number, to: number) => void,
  size = BLOCK,
): void {
  if (to - from <= size) return walk(from, to);
  const middle = from + Math.ceil((to - from) / (2 * size)) * size;
  inBlocks(from, middle, walk, update, size);
  update(from, middle, to);
  inBlocks(middle, to, walk, update, size);
}
