/** Arithmetic on the elements of weights that several schemes share. */
import { InputError } from '../base/errors';
import { floatTensor, sizeOf, type Tensor } from '../base/tensor';
import { NotCovered } from './sums';

/** Codes less their zero points, and the scale of each, in the weight's own shape. */
export type Coded = [codes: Tensor, scales: Tensor];

export function coded(dims: readonly number[], codeAt: (i: number) => number, scaleAt: (i: number) => number): Coded {
  const codes = new Int32Array(sizeOf(dims));
  const scales = new Float32Array(codes.length);
  for (let i = 0; i < codes.length; i++) {
    const code = codeAt(i);
    codes[i] = code;
    if (codes[i] !== code) throw new NotCovered('its weight codes, less their zero points, are not 32-bit integers');
    scales[i] = scaleAt(i);
  }
  return [{ type: 'int32', dims, data: codes }, floatTensor(scales, dims)];
}

/** The element of `tensor` that NumPy's broadcasting pairs with each element of an array of shape `dims`. */
export function broadcast(tensor: Tensor, dims: readonly number[], what: string): (element: number) => number {
  if (tensor.data.length === 1) return () => Number(tensor.data[0]);
  const offset = dims.length - tensor.dims.length;
  if (offset < 0 || tensor.dims.some((size, axis) => size !== 1 && size !== dims[offset + axis])) {
    throw new InputError(`${what} has the shape [${tensor.dims.join(', ')}], which does not fit [${dims.join(', ')}]`);
  }
  const axes = tensor.dims.map((size, axis) => ({ size, stride: sizeOf(dims.slice(offset + axis + 1)) }));
  return (element) => {
    let at = 0;
    for (const { size, stride } of axes) at = at * size + (Math.floor(element / stride) % size);
    return Number(tensor.data[at]);
  };
}

export function roundHalfEven(x: number): number {
  const up = Math.round(x);
  return up - x === 0.5 && up % 2 !== 0 ? up - 1 : up;
}
