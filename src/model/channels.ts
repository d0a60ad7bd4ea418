import type { AddNode } from '../onnx/node-adder';
import type { Layer } from './types';

/** Where a layer's input keeps its channels. A MatMul's rank may be unknown, so a last axis is always −1. */
export interface Channels {
  axis: -1 | 0 | 1;
  count: number;
  /** How many axes follow. */
  trailing: number;
}

export function channelsOf({ conv, inputs, groups, weightDims, transposedInput }: Layer): Channels {
  if (conv) return { axis: 1, count: weightDims[1] * groups, trailing: conv.kernel.length };
  return transposedInput ? { axis: 0, count: inputs, trailing: 1 } : { axis: -1, count: inputs, trailing: 0 };
}

/**
 * Applies `change` to x seen as [blocks, size] when channels come last, and otherwise as [..., blocks, size, rest]. It
 * is told which axis runs inside a block. Zeros fill a short last block.
 */
export function inBlocks(
  node: AddNode,
  x: string,
  { axis, count }: Channels,
  size: number,
  change: (blocks: string, inside: -1 | -2) => string,
): string {
  const blocks = Math.ceil(count / size);
  const missing = blocks * size - count;
  const padded = missing > 0 ? node('Pad', [x, [0, missing], 0, [axis]]) : x;
  const shape = axis === -1 ? [-1, size] : [...(axis === 1 ? [0] : []), blocks, size, -1];
  const changed = change(node('Reshape', [padded, shape]), axis === -1 ? -1 : -2);
  const whole = node('Reshape', [changed, node('Shape', [padded])]);
  return missing > 0 ? node('Slice', [whole, [0], [count], [axis]]) : whole;
}
