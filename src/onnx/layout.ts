import { sizeOf, type Tensor } from '../base/tensor';

/** A copy of row-major `data` whose axis i is the source's axis `perm[i]`. */
export function permute<A extends Tensor['data']>(data: A, dims: readonly number[], perm: readonly number[]): A {
  if (perm.every((axis, i) => axis === i)) return data.slice() as A;
  const result = new (data.constructor as new (length: number) => A)(data.length);
  // Turning the axes round, as between [K, C] and a layer's own layout, transposes a matrix.
  if (perm.every((axis, i) => axis === (i + perm[0]) % perm.length)) {
    const rows = sizeOf(dims.slice(0, perm[0]));
    placeTransposed(result, data, 0, rows, sizeOf(dims.slice(perm[0])));
    return result;
  }
  const sizes = perm.map((axis) => dims[axis]);
  const steps = perm.map((axis) => sizeOf(dims.slice(axis + 1)));
  const last = perm.length - 1;
  const [run, step] = [sizes[last], steps[last]];
  for (let start = 0; start < result.length; start += run) {
    let from = 0;
    for (let axis = last - 1, rest = start / run; axis >= 0; rest = Math.floor(rest / sizes[axis--])) {
      from += (rest % sizes[axis]) * steps[axis];
    }
    for (let i = 0; i < run; i++) result[start + i] = data[from + i * step];
  }
  return result;
}

/** This many rows stay in the cache while they are read by columns. */
const TILE = 32;

/** Puts `band`, the rows from `firstRow` on of a matrix [rows, columns], into `target`, which is [columns, rows]. */
export function placeTransposed<A extends Tensor['data']>(
  target: A,
  band: A,
  firstRow: number,
  rows: number,
  columns: number,
): void {
  const height = band.length / columns;
  for (let top = 0; top < height; top += TILE) {
    const bottom = Math.min(height, top + TILE);
    for (let column = 0; column < columns; column++) {
      for (let row = top, to = column * rows + firstRow; row < bottom; row++)
        target[to + row] = band[row * columns + column];
    }
  }
}
