export const INTEGER_BITS = [2, 3, 4, 5, 6, 7, 8] as const;
export type IntegerBits = (typeof INTEGER_BITS)[number];

const SIGNED = INTEGER_BITS.map((bits) => `int${bits}` as const);
const UNSIGNED = INTEGER_BITS.map((bits) => `uint${bits}` as const);

export const WEIGHT_FORMATS = [...SIGNED] as const;
export type WeightFormat = (typeof WEIGHT_FORMATS)[number];

export const ACTIVATION_FORMATS = ['float', ...UNSIGNED, ...SIGNED] as const;
export type ActivationFormat = (typeof ACTIVATION_FORMATS)[number];

export interface IntegerFormat {
  bits: number;
  signed: boolean;
}

/** The width and signedness of a plain integer format, or null for any other. */
export function integerFormat(name: WeightFormat | ActivationFormat): IntegerFormat | null {
  const match = /^(u?)int(\d)$/.exec(name);
  return match && { bits: Number(match[2]), signed: match[1] === '' };
}
