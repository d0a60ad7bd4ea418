import { sizeOf } from '../../base/tensor';
import type { NodeProto } from '../generated/onnx_pb';
import { intsAttribute } from '../nodes';

/** What is known of a value without running the graph. */
export interface Known {
  dims: number[];
  /** Its elements, if it is small and follows from shapes and constants. */
  values?: number[];
}

/** An input that is absent or unknown is undefined. A rule may throw when it lacks one that it needs. */
export type Rule = (inputs: Known[], node: NodeProto) => Known | Known[];

/** Enough for any shape, or list of pads or splits. */
export const MOST_VALUES = 64;

export function vector(values: number[]): Known {
  return { dims: [values.length], values };
}

export function valuesOf(known: Known | undefined): number[] {
  if (!known?.values) throw new RangeError('the values are not known');
  return known.values;
}

export function axisIn(rank: number, axis: number): number {
  return axis < 0 ? axis + rank : axis;
}

/** A list that newer opsets take as an input, and older ones as an attribute. */
export function listOf(inputs: Known[], node: NodeProto, slot: number, attribute: string): number[] {
  return node.input[slot] ? valuesOf(inputs[slot]) : intsAttribute(node, attribute);
}

export function broadcastDims(shapes: number[][]): number[] {
  const rank = Math.max(...shapes.map(({ length }) => length));
  return Array.from(
    { length: rank },
    (_, i) => shapes.map((dims) => dims.at(i - rank) ?? 1).find((dim) => dim !== 1) ?? 1,
  );
}

export function filled(dims: number[], value: number | undefined): Known {
  const isSmall = value !== undefined && sizeOf(dims) <= MOST_VALUES;
  return { dims, values: isSmall ? new Array<number>(sizeOf(dims)).fill(value) : undefined };
}
