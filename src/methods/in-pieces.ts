// The Hadamard and cast kernels, for tensors that live on the host and may be larger than the device can hold.
import { sliceColumns } from '../base/columns';
import type { Backend } from '../compute/backend';
import type { Matrix } from '../compute/matrix';
import { cast, hadamard, type Blocks } from '../compute/ops/cast';
import { download, withScope } from '../compute/scope';
import { scaleFor, type Grid } from '../numerics/grid';

/** Small enough to keep each submission short. */
const PIECE_WORDS = 2 ** 21;

type Kernel = (flat: Matrix, blocks: Blocks) => void;

/** In whole SIMD vectors, because uploads are padded to them. */
function pieceWords({ maxWords }: Backend): number {
  return Math.min(PIECE_WORDS, maxWords - (maxWords % 4));
}

/** A copy of `values` after the kernel. Pieces hold whole slabs [length, inner], or else some columns of one slab. */
async function inPieces(backend: Backend, values: Float32Array, blocks: Blocks, kernel: Kernel): Promise<Float32Array> {
  const { length, inner } = blocks;
  const run = (piece: Float32Array, width: number): Promise<Float32Array> =>
    withScope(backend, (scope) => {
      const flat = scope.upload(piece);
      kernel(flat, { ...blocks, inner: width });
      return download(flat);
    });
  const columns = Math.max(1, Math.floor(pieceWords(backend) / length));
  const step = Math.max(1, Math.floor(columns / inner)) * length * inner;
  const result = new Float32Array(values.length);
  for (let at = 0; at < values.length; at += step) {
    const slabs = values.subarray(at, at + step);
    if (inner <= columns) {
      result.set(await run(slabs, inner), at);
      continue;
    }
    for (let from = 0; from < inner; from += columns) {
      const width = Math.min(columns, inner - from);
      const piece = await run(sliceColumns(slabs, length, from, from + width), width);
      for (let i = 0; i < length; i++) result.set(piece.subarray(i * width, (i + 1) * width), at + i * inner + from);
    }
  }
  return result;
}

/** The largest power of two up to `wanted`, itself one, that divides `channels`. */
export function rotationSize(channels: number, wanted: number): number {
  return Math.min(wanted, channels & -channels);
}

/** The orthonormal Hadamard transform of each block. Blocks of 1 give `values` itself. */
export async function rotated(backend: Backend, values: Float32Array, blocks: Blocks): Promise<Float32Array> {
  return blocks.block === 1 ? values : inPieces(backend, values, blocks, hadamard);
}

export function castWithScale(
  backend: Backend,
  values: Float32Array,
  grid: Grid,
  scale: number,
): Promise<Float32Array> {
  return inPieces(backend, values, { length: 1, inner: 1, block: 1 }, (flat, each) => cast(flat, each, grid, scale));
}

/** Rounds each block with the scale that its largest magnitude sets. */
export async function castInBlocks(
  backend: Backend,
  values: Float32Array,
  grid: Grid,
  blocks: Blocks,
): Promise<Float32Array> {
  const { length, inner, block } = blocks;
  if (block < length || inner > 1 || length <= pieceWords(backend)) {
    return inPieces(backend, values, blocks, (flat, each) => cast(flat, each, grid));
  }
  // One block, such as a whole image, is more than a piece, so the host finds its scale.
  const result = new Float32Array(values.length);
  for (let at = 0; at < values.length; at += length) {
    const sample = values.subarray(at, at + length);
    const peak = sample.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    result.set(await castWithScale(backend, sample, grid, scaleFor(grid, peak)), at);
  }
  return result;
}
