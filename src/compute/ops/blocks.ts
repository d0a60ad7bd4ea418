import type { Backend } from '../backend';

/** The most rows that a sequential kernel takes. The shaders size their arrays by it. */
export const BLOCK = 16;

/** Calls `run` on the fewest ranges of [from, to) that keep within the backend's limit, at `steps` for each place. */
export function inLaunches(
  { maxSteps }: Backend,
  from: number,
  to: number,
  steps: number,
  run: (from: number, to: number) => void,
): void {
  const size = Math.max(1, Math.floor(maxSteps / steps));
  for (let start = from; start < to; start += size) run(start, Math.min(to, start + size));
}

/**
 * Drives a triangular recurrence over the rows [from, to). `solveBlock` handles one short block; `update` passes the
 * effect of the finished rows [from, middle) on to [middle, to) as one product. Halving keeps those products large.
 */
export function inBlocks(
  from: number,
  to: number,
  solveBlock: (from: number, to: number) => void,
  update: (from: number, middle: number, to: number) => void,
  size = BLOCK,
): void {
  if (to - from <= size) return solveBlock(from, to);
  const middle = from + Math.ceil((to - from) / (2 * size)) * size;
  inBlocks(from, middle, solveBlock, update, size);
  update(from, middle, to);
  inBlocks(middle, to, solveBlock, update, size);
}
