import { sizeOf, type Tensors } from '../base/tensor';
import type { Batch } from './types';

/** Which of a batch's [rows, length] positions hold tokens. */
export interface Padding {
  rows: number;
  length: number;
  isReal: Uint8Array;
}

const MASK = /^(attention|input)_mask(:0)?$/;

export function tokenIdsName(inputs: Tensors): string | undefined {
  return Object.keys(inputs).find(
    (name) =>
      /^int(32|64)$/.test(inputs[name].type) && inputs[name].dims.length === 2 && !/mask|position|type/.test(name),
  );
}

/** Null for a batch without padding. `ofDecoder` asks for that of `decoder_input_ids`. */
export function paddingOf({ inputs, sequences }: Batch, ofDecoder = false): Padding | null {
  const ids = ofDecoder ? 'decoder_input_ids' : tokenIdsName(inputs);
  const name = Object.keys(inputs).find(
    (key) => (ofDecoder ? key === 'decoder_attention_mask' : MASK.test(key)) && inputs[key].dims.length === 2,
  );
  const [mask, tokens] = [name, ids].map((key) => (key === undefined ? undefined : inputs[key]));
  const [rows, length] = (tokens ?? mask)?.dims ?? [0, 0];
  const isReal = new Uint8Array(rows * length).fill(1);
  if (sequences?.length === rows) {
    sequences.forEach((sequence, row) => isReal.fill(0, row * length + sequence.length, (row + 1) * length));
  } else if (mask?.dims[0] === rows && mask.dims[1] >= length) {
    // A mask that is longer than the tokens also covers a cache.
    const [, width] = mask.dims;
    isReal.forEach(
      (_, at) =>
        (isReal[at] = Number(Number(mask.data[(Math.floor(at / length) + 1) * width - length + (at % length)]) !== 0)),
    );
  }
  return isReal.includes(0) ? { rows, length, isReal } : null;
}

/** For a tensor whose leading axes are `dims`, whether the vector at each index is a real token's. Null if none of them counts tokens. */
export function realVectors(
  dims: readonly number[],
  { rows, length, isReal }: Padding,
): ((index: number) => boolean) | null {
  if (dims.length === 1) return dims[0] === rows * length ? (index) => isReal[index] === 1 : null;
  const rowAxis = dims.indexOf(rows);
  const tokenAxis = dims.findIndex((dim, axis) => dim === length && axis !== rowAxis);
  if (rowAxis < 0 || tokenAxis < 0) return null;
  const along = (axis: number, index: number): number => Math.floor(index / sizeOf(dims.slice(axis + 1))) % dims[axis];
  return (index) => isReal[along(rowAxis, index) * length + along(tokenAxis, index)] === 1;
}
