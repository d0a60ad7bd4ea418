import type { Modules } from './modules';

export interface Attention {
  heads: number;
  /** Fewer than `heads` in grouped-query attention. */
  keyHeads?: number;
  headWidth: number;
  /** What the scores are multiplied by; 1/√headWidth when left out. */
  scale?: number;
  /** From `scoreMask`. */
  mask?: string;
  /** These two take [batch, key heads, group, sequence, head width]. The first is applied to queries and keys. */
  rotate?: (x: string) => string;
  /** Puts the earlier tokens in front. */
  remember?: (x: string, part: 'key' | 'value') => string;
}

/** Finite, so that no sum with it is NaN, and low enough for the softmax to give exactly 0. */
const HIDDEN = -1e30;

/** Which keys are padding, in the rank of the scores. */
export function paddedKeys(m: Modules, mask: string): string {
  return m.unsqueeze(m.op('Equal', [mask, m.int(0)]), 1, 2, 3);
}

/** What is added to the scores, so that no query sees the keys that are `hidden`. */
export function scoreMask(m: Modules, hidden: string): string {
  return m.op('Where', [hidden, m.float(HIDDEN), m.float(0)], {}, 'score_mask');
}

/** Each argument is [batch, sequence, …] with its heads in order; the result has them side by side. */
export function attend(m: Modules, [queries, keys, values]: string[], attention: Attention): string {
  const same = (x: string): string => x;
  const {
    heads,
    keyHeads = heads,
    headWidth,
    scale = headWidth ** -0.5,
    mask,
    rotate = same,
    remember = same,
  } = attention;
  // MatMul broadcasts a key head over its group of queries, so keys and values are not repeated.
  const split = (x: string, group: number): string =>
    m.op('Transpose', [m.reshape(x, 0, 0, keyHeads, group, headWidth)], { perm: [0, 2, 3, 1, 4] });
  const q = m.op('Mul', [rotate(split(queries, heads / keyHeads)), m.float(scale)]);
  const k = m.op('Transpose', [remember(rotate(split(keys, 1)), 'key')], { perm: [0, 1, 2, 4, 3] });
  const scores = m.op('MatMul', [q, k]);
  const shares = m.op('Softmax', [mask ? m.add(scores, mask) : scores], { axis: -1 });
  const mixed = m.op('MatMul', [shares, remember(split(values, 1), 'value')]);
  const joined = m.reshape(m.op('Transpose', [mixed], { perm: [0, 3, 1, 2, 4] }), 0, 0, heads * headWidth);
  // A value that several heads share cannot take a scale for each.
  return keyHeads === heads ? m.producers.carried(values, joined) : joined;
}

/** Queries, keys and values from a last axis that holds `width` of each. */
export function splitThree(m: Modules, x: string, width: number): string[] {
  return [0, 1, 2].map((part) => m.part(x, part * width, (part + 1) * width));
}
