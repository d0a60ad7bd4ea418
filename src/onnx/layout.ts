import { sizeOf, type Tensor } from '../base/tensor';

/** A copy of row-major `data` whose axis i is the source's axis `perm[i]`. */
export function permute<A extends Tensor['data']>(data: A, dims: readonly number[], perm: readonly number[]): A {
  const result = data.slice() as A;
  if (perm.every((axis, i) => axis === i)) return result;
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
