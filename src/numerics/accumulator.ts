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

/** The codes less a zero point. The top is at least 1, which the solvers divide by. */
export function lessZeroPoint({ min, max }: Range, zeroPoint: number): Range {
  return { min: min - zeroPoint, max: Math.max(1, max - zeroPoint) };
}

/** The ℓ1 norm that codes with a zero sum may have, as in AXE and A2Q+. */
export function centredRadius(bits: number, input: Range): number {
  return (2 ** bits - 2) / (input.max - input.min);
}

/** The ℓ1 norm that any codes may have, as in EP-init and A2Q. */
export function worstCaseRadius(bits: number, input: Range): number {
  return (2 ** (bits - 1) - 1) / Math.max(input.max + 1, -input.min);
}

/** One of those, less a hair, so that rounding in float32 cannot carry a sum over it. */
export function a2qRadius(bits: number, input: Range, centred: boolean): number {
  return (1 - 2 ** -14) * (centred ? centredRadius : worstCaseRadius)(bits, input);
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
