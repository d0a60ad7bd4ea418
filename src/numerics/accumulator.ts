/** Sign-magnitude registers hold ±(2^(P−1) − 1), which is safe on either kind of hardware. */
export const REGISTERS = ['sign-magnitude', 'twos-complement'] as const;
export type Register = (typeof REGISTERS)[number];

/** Inclusive integer bounds. */
export interface Range {
  min: number;
  max: number;
}

export function codeRange(bits: number, signed: boolean): Range {
  return signed ? { min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 } : { min: 0, max: 2 ** bits - 1 };
}

export function registerRange(bits: number, register: Register): Range {
  const max = 2 ** (bits - 1) - 1;
  return { min: register === 'twos-complement' ? -max - 1 : -max, max };
}

/**
 * Every value that a dot product, or a partial sum of it, can take over all inputs. `positive` sums the positive
 * weight codes and `negative` the magnitudes of the negative ones.
 */
export function dotProductRange(positive: number, negative: number, input: Range): Range {
  return { min: input.min * positive - input.max * negative, max: input.max * positive - input.min * negative };
}

/**
 * The ℓ1 norm that A2Q allows a channel's codes, or A2Q+ when they are `centred`. It is a hair under the papers' bound,
 * so that rounding in float32 cannot carry a sum over it.
 */
export function a2qRadius(bits: number, input: Range, centred: boolean): number {
  return (
    (1 - 2 ** -14) * (centred ? (2 ** bits - 2) / (input.max - input.min) : (2 ** (bits - 1) - 1) / (input.max + 1))
  );
}

/** The narrowest register that holds `range`. */
export function bitsFor(range: Range, register: Register): number {
  let bits = 1;
  while (range.max > registerRange(bits, register).max || range.min < registerRange(bits, register).min) bits++;
  return bits;
}

/** The width that is safe for any K weights of M bits, whatever their values. */
export function dataTypeBound(K: number, M: number, N: number, signed: boolean): number {
  return Math.ceil(Math.log2(K * 2 ** (N + M - 1 - Number(signed)) + 1) + 1);
}

/** The width of the register that adds up the tiles' results. */
export function outerBits(P: number, K: number, T: number | null): number {
  return P + Math.ceil(Math.log2(Math.ceil(K / (T ?? K))));
}
