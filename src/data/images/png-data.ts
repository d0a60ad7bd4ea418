/** Holds a PNG file's pixel data to what its header says. The decoder would inflate any amount before it looked. */
import { InputError, messageOf } from '../../base/errors';
import { streamOf } from '../../base/streams';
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
/** A slice is inflated at once, to a thousand times its size at the most. */
const SLICE_BYTES = 2 ** 13;

function expectedBytes([height, width]: Size, { depth, colourType, isInterlaced }: PngData): number {
  const colours = COLOUR_TYPES.get(colourType);
  if (!colours?.depths.includes(depth)) throw new InputError(`no colour type ${colourType} has ${depth} bits`);
  return (isInterlaced ? ADAM7 : PLAIN).reduce((sum, [x, y, across, down]) => {
    const [columns, rows] = [Math.ceil((width - x) / across), Math.ceil((height - y) / down)];
    return columns > 0 ? sum + rows * (1 + Math.ceil((columns * colours.channels * depth) / 8)) : sum;
  }, 0);
}

function* slicesOf(parts: Uint8Array[]): Generator<BufferSource> {
  for (const part of parts) {
    for (let at = 0; at < part.length; at += SLICE_BYTES) yield part.slice(at, at + SLICE_BYTES);
  }
}

/** Keeps nothing, and stops soon after `most`. */
async function inflatedBytes(parts: Uint8Array[], most: number): Promise<number> {
  const reader = streamOf(slicesOf(parts)).pipeThrough(new DecompressionStream('deflate')).getReader();
  let total = 0;
  try {
    while (total <= most) {
      const { done, value } = await reader.read();
      if (done) return total;
      total += value.length;
    }
    await reader.cancel();
  } catch (cause) {
    // What follows the last pixel is left to the decoder: platforms differ on whether it is a fault.
    if (total < most) throw new InputError(`its pixels cannot be inflated: ${messageOf(cause)}`, { cause });
  }
  return total;
}

export async function checkPngData(size: Size, data: PngData): Promise<void> {
  const expected = expectedBytes(size, data);
  const packed = data.parts.reduce((sum, { length }) => sum + length, 0);
  const found = expected > packed * MAX_DEFLATE_RATIO ? 0 : await inflatedBytes(data.parts, expected);
  if (found < expected) throw new InputError(`it holds too little data for ${size.join(' × ')} pixels`);
  if (found > expected) throw new InputError(`it inflates to more than ${size.join(' × ')} pixels`);
}
