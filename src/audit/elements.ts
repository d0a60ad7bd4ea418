/** Arithmetic on the elements of weights that several schemes share. */
import { InputError } from '../base/errors';
import { floatTensor, sizeOf, type Tensor } from '../base/tensor';
import { NotCovered, type ChannelCodes } from './sums';

/** In the weight's own shape. */
export interface Coded {
  /** Less their zero points. */
  codes: Tensor;
  scales: Tensor;
  /** Null when all are 0. */
  zeroPoints: Tensor | null;
}

export type Lookup = (element: number) => number;

export function integers(dims: readonly number[], codeAt: Lookup): Tensor {
  const data = new Int32Array(sizeOf(dims));
  for (let i = 0; i < data.length; i++) {
    const code = codeAt(i);
    data[i] = code;
    if (data[i] !== code) throw new NotCovered('its weight codes or their zero points are not 32-bit integers');
  }
  return { type: 'int32', dims, data };
}

/** `storedAt` gives a code with its zero point. */
export function coded(dims: readonly number[], storedAt: Lookup, zeroAt: Lookup, scaleAt: Lookup): Coded {
  const zeroPoints = integers(dims, zeroAt);
  const zeros = zeroPoints.data as Int32Array;
  const scales = new Float32Array(zeros.length);
  for (let i = 0; i < scales.length; i++) scales[i] = scaleAt(i);
  return {
    codes: integers(dims, (i) => storedAt(i) - zeros[i]),
    scales: floatTensor(scales, dims),
    zeroPoints: zeros.some(Boolean) ? zeroPoints : null,
  };
}

/** The same change to each of the tensors. */
export function changed({ codes, scales, zeroPoints }: Coded, change: (tensor: Tensor) => Tensor): Coded {
  return { codes: change(codes), scales: change(scales), zeroPoints: zeroPoints && change(zeroPoints) };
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

/** For weights that are [channels, K] already. */
export function channelCodes(K: number, { codes, scales, zeroPoints }: Coded): ChannelCodes {
  const zeros = zeroPoints && (zeroPoints.data as Int32Array);
  return { K, codes: codes.data as Int32Array, scales: scales.data as Float32Array, zeroPoints: zeros };
}
