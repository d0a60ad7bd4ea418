/** Holds a PNG file's pixel data to what its header says. The decoder would inflate any amount before it looked. */
import { Unzlib } from 'fflate';
import { InputError, messageOf } from '../../base/errors';
import { MAX_DEFLATE_RATIO } from '../zip';
import type { Size } from './geometry';

export interface PngData {
  depth: number;
  colourType: number;
  isInterlaced: boolean;
  /** The contents of the IDAT chunks. */
  parts: Uint8Array[];
}

const COLOUR_TYPES = new Map([
  [0, { channels: 1, depths: [1, 2, 4, 8, 16] }],
  [2, { channels: 3, depths: [8, 16] }],
  [3, { channels: 1, depths: [1, 2, 4, 8] }],
  [4, { channels: 2, depths: [8, 16] }],
  [6, { channels: 4, depths: [8, 16] }],
]);

/** The first column and row of each pass, and its steps along them. */
const PLAIN = [[0, 0, 1, 1]];
const ADAM7 = [
  [0, 0, 8, 8],
  [4, 0, 8, 8],
  [0, 4, 4, 8],
  [2, 0, 4, 4],
  [0, 2, 2, 4],
  [1, 0, 2, 2],
  [0, 1, 1, 2],
];
const SLICE_BYTES = 2 ** 13;

function expectedBytes([height, width]: Size, { depth, colourType, isInterlaced }: PngData): number {
  const colours = COLOUR_TYPES.get(colourType);
  if (!colours?.depths.includes(depth)) throw new InputError(`no colour type ${colourType} has ${depth} bits`);
  return (isInterlaced ? ADAM7 : PLAIN).reduce((sum, [x, y, across, down]) => {
    const [columns, rows] = [Math.ceil((width - x) / across), Math.ceil((height - y) / down)];
    return columns > 0 ? sum + rows * (1 + Math.ceil((columns * colours.channels * depth) / 8)) : sum;
  }, 0);
}

/** Keeps nothing, and stops soon after `most`. */
function inflatedBytes(parts: Uint8Array[], most: number): number {
  let total = 0;
  const stream = new Unzlib(({ length }) => (total += length));
  try {
    for (const part of parts) {
      for (let at = 0; at < part.length && total <= most; at += SLICE_BYTES)
        stream.push(part.subarray(at, at + SLICE_BYTES));
    }
  } catch (cause) {
    throw new InputError(`its pixels cannot be inflated: ${messageOf(cause)}`, { cause });
  }
  return total;
}

export function checkPngData(size: Size, data: PngData): void {
  const expected = expectedBytes(size, data);
  const packed = data.parts.reduce((sum, { length }) => sum + length, 0);
  const found = expected > packed * MAX_DEFLATE_RATIO ? 0 : inflatedBytes(data.parts, expected);
  if (found < expected) throw new InputError(`it holds too little data for ${size.join(' × ')} pixels`);
  if (found > expected) throw new InputError(`it inflates to more than ${size.join(' × ')} pixels`);
}
