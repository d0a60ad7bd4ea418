import { registerRange, type Register } from './accumulator';

export const OVERFLOW_MODES = ['wrap', 'saturate'] as const;
export type OverflowMode = (typeof OVERFLOW_MODES)[number];

/** A P-bit register, and what it does with a sum that it cannot hold. */
export interface Hardware {
  bits: number;
  register: Register;
  mode: OverflowMode;
}

/**
 * What the register keeps of a sum beyond its range. Wrapping drops the carry: two's complement comes round at the
 * other end, while sign-magnitude keeps its sign and starts again from zero.
 */
export function overflowRule({ bits, register, mode }: Hardware): (sum: number) => number {
  const { min, max } = registerRange(bits, register);
  const spare = 32 - bits;
  if (mode === 'saturate') return (sum) => (sum > max ? max : min);
  if (register === 'twos-complement') return (sum) => (sum << spare) >> spare;
  return (sum) => (sum < 0 ? 0 - (-sum & max) : sum & max);
}
