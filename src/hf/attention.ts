import type { Decoder } from './decoder';

export interface Attention {
  heads: number;
  /** Fewer than `heads` in grouped-query attention. */
  keyHeads?: number;
  headWidth: number;
  /** What the scores are multiplied by; 1/√headWidth when left out. */
  scale?: number;
  /** How many tokens a query sees, itself among them. */
  window?: number;
  /** Applied to queries and keys, as [batch, key heads, group, sequence, head width]. */
  rotate?: (x: string) => string;
}

/** Finite, so that no sum with it is NaN, and low enough for the softmax to give exactly 0. */
const HIDDEN = -1e30;

/** [sequence, sequence], to add to the scores. */
function causalMask(d: Decoder, window?: number): string {
  return d.once(`mask ${window}`, () => {
    const distance = d.op('Sub', [d.op('Unsqueeze', [d.positions(), d.ints(1)]), d.positions()]);
    const future = d.op('Less', [distance, d.int(0)]);
    const hidden = window ? d.op('Or', [future, d.op('Greater', [distance, d.int(window - 1)])]) : future;
    return d.op('Where', [hidden, d.float(HIDDEN), d.float(0)], {}, 'causal_mask');
  });
}

/** Causal attention. Each argument is [batch, sequence, …] with its heads in order; the result has them side by side. */
export function attend(d: Decoder, [queries, keys, values]: string[], attention: Attention): string {
  const { heads, keyHeads = heads, headWidth, scale = headWidth ** -0.5, window } = attention;
  const rotate = attention.rotate ?? ((x: string): string => x);
  // MatMul broadcasts a key head over its group of queries, so keys and values are not repeated.
  const split = (x: string, group: number): string =>
    d.op('Transpose', [d.reshape(x, 0, 0, keyHeads, group, headWidth)], { perm: [0, 2, 3, 1, 4] });
  const q = d.op('Mul', [rotate(split(queries, heads / keyHeads)), d.float(scale)]);
  const k = d.op('Transpose', [rotate(split(keys, 1))], { perm: [0, 1, 2, 4, 3] });
  const shares = d.op('Softmax', [d.add(d.op('MatMul', [q, k]), causalMask(d, window))], { axis: -1 });
  const mixed = d.op('Transpose', [d.op('MatMul', [shares, split(values, 1)])], { perm: [0, 3, 1, 2, 4] });
  return d.reshape(mixed, 0, 0, heads * headWidth);
}

/** Queries, keys and values from a last axis that holds `width` of each. */
export function splitThree(d: Decoder, x: string, width: number): string[] {
  return [0, 1, 2].map((part) => d.slice(x, part * width, (part + 1) * width));
}
