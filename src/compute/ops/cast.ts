import type { Grid } from '../../numerics/grid';
import type { Launch, Storage } from '../backend';
import type { Matrix } from '../matrix';
import { withScope, type Scope } from '../scope';
import { gridTable, ROUNDING_STEPS } from './grid';

/** How many elements of a long block one invocation takes. */
const RUN = 64;

/** A flat tensor seen as [outer, length, inner], cut into blocks along its middle axis. The last block may be short. */
export interface Blocks {
  length: number;
  inner: number;
  block: number;
}

/** One invocation to a block. */
function layout(flat: Matrix, { length, inner, block }: Blocks): Pick<Launch, 'ints' | 'extent'> {
  const count = (flat.cols / length) * Math.ceil(length / block);
  return { ints: { count, length, inner, block }, extent: [count, 1] };
}

/** For blocks that are too long for one invocation: one launch finds their peaks, and the next rounds them. */
function castLong(scope: Scope, flat: Matrix, blocks: Blocks, table: Storage, fixedScale: number | null): void {
  const [count] = layout(flat, blocks).extent;
  const runs = Math.ceil(blocks.block / RUN);
  const buffers = [flat.storage, table, scope.zeros(1, count).storage];
  const { length, inner, block } = blocks;
  for (const rounding of fixedScale ? [true] : [false, true]) {
    flat.backend.launch({
      kernel: 'cast_long',
      buffers,
      ints: { count: count * runs, length, inner, block, run: RUN, rounding },
      floats: { fixedScale: fixedScale ?? 0 },
      extent: [count * runs, 1],
      steps: ROUNDING_STEPS * RUN,
    });
  }
}

/** Rounds a one-row matrix to the grid, in place: with one fixed scale, or with the scale that each block sets. */
export function cast(flat: Matrix, blocks: Blocks, grid: Grid, fixedScale: number | null = null): void {
  withScope(flat.backend, (scope) => {
    const table = gridTable(scope, grid);
    const steps = ROUNDING_STEPS * blocks.block;
    if (steps > flat.backend.maxSteps) return castLong(scope, flat, blocks, table, fixedScale);
    const floats = { fixedScale: fixedScale ?? 0 };
    flat.backend.launch({ kernel: 'cast', buffers: [flat.storage, table], ...layout(flat, blocks), floats, steps });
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
    steps: blocks.block * (Math.log2(blocks.block) + 1),
  });
}
