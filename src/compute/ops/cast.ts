import type { Grid } from '../../numerics/grid';
import type { Launch } from '../backend';
import type { Matrix } from '../matrix';
import { withScope } from '../scope';
import { gridTable } from './grid';

/** One invocation to a block; they are numbered along rows of this length, as a dispatch cannot be much wider. */
const ROW = 2 ** 20;

/** A flat tensor seen as [outer, length, inner], cut into blocks along its middle axis. The last block may be short. */
export interface Blocks {
  length: number;
  inner: number;
  block: number;
}

function layout(flat: Matrix, { length, inner, block }: Blocks): Pick<Launch, 'ints' | 'extent'> {
  const count = (flat.cols / length) * Math.ceil(length / block);
  return { ints: { count, length, inner, block }, extent: [Math.min(count, ROW), Math.ceil(count / ROW)] };
}

/** Rounds a one-row matrix to the grid, in place: with one fixed scale, or with the scale that each block sets. */
export function cast(flat: Matrix, blocks: Blocks, grid: Grid, fixedScale: number | null = null): void {
  withScope(flat.backend, (scope) => {
    const buffers = [flat.storage, gridTable(scope, grid)];
    const floats = { fixedScale: fixedScale ?? 0 };
    flat.backend.launch({ kernel: 'cast', buffers, ...layout(flat, blocks), floats, work: 16 * flat.cols });
  });
}

/** The orthonormal Hadamard transform of each block, in place. `block` is a power of two that divides `length`. */
export function hadamard(flat: Matrix, blocks: Blocks): void {
  const floats = { norm: blocks.block ** -0.5 };
  flat.backend.launch({
    kernel: 'hadamard',
    buffers: [flat.storage],
    ...layout(flat, blocks),
    floats,
    work: 16 * flat.cols,
  });
}
