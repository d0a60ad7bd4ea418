import { normalQuantile } from './gaussian';
import {
  bbqLevels,
  floatLevels,
  integerLevels,
  midriseLevels,
  midriseWithZeroLevels,
  mu8Value,
  nf4Levels,
  questLevels,
} from './levels';

export const INTEGER_BITS = [2, 3, 4, 5, 6, 7, 8] as const;
export type IntegerBits = (typeof INTEGER_BITS)[number];
export const LOW_BITS = [1, 2, 3, 4] as const;

/** How the values that share a scale set it. */
export type ScaleRule =
  /** The largest magnitude goes to the largest level. */
  | { kind: 'max' }
  /** The root mean square, after a Hadamard transform. */
  | { kind: 'rms' }
  /** 2^(⌊log₂ max⌋ − shift), or with a ceiling; the exponent is kept within [lowest, highest]. */
  | { kind: 'floor' | 'ceil'; shift: number; lowest: number; highest: number };

export interface NumberFormat {
  label: string;
  family: 'Integer' | 'Microscaling' | 'Block' | 'Float' | 'GPFQ alphabet' | 'Hadamard';
  /** Of one element, and of one scale. */
  bits: number;
  scaleBits: number;
  scale: ScaleRule;
  /** How many elements share a scale unless the recipe says otherwise; null when it is not a block format. */
  block: number | null;
  /** The levels are all the integers up to a limit, and are their own codes. */
  integer: boolean;
  /** The values of an element at a scale of 1, ascending. */
  levels: () => number[];
  /** Where level i − 1 ends and level i begins, when that is not halfway. */
  boundary?: (i: number) => number;
}

type Details = Partial<NumberFormat> & Pick<NumberFormat, 'levels'>;

function format(label: string, family: NumberFormat['family'], bits: number, details: Details): NumberFormat {
  return { label, family, bits, scaleBits: 32, scale: { kind: 'max' }, block: null, integer: false, ...details };
}

function integers(bits: number): Details {
  return { integer: true, levels: () => integerLevels(bits) };
}

/** The formats allow scales down to 2^−127, but GPUs flush numbers that small, so ours stop at 2^−100. */
function powerOfTwo(kind: 'floor' | 'ceil', shift: number, block: number): Partial<NumberFormat> {
  return { scale: { kind, shift, lowest: -100, highest: 127 }, scaleBits: 8, block };
}

function mxFloat(e: number, m: number, largest: number): NumberFormat {
  const details = {
    ...powerOfTwo('floor', Math.floor(Math.log2(largest)), 32),
    levels: () => floatLevels(e, m, largest),
  };
  return format(`MXFP${1 + e + m} E${e}M${m}`, 'Microscaling', 1 + e + m, details);
}

function each<Prefix extends string, Bits extends number>(
  prefix: Prefix,
  widths: readonly Bits[],
  make: (bits: Bits) => NumberFormat,
): Record<`${Prefix}${Bits}`, NumberFormat> {
  return Object.fromEntries(widths.map((bits) => [`${prefix}${bits}`, make(bits)])) as ReturnType<typeof each>;
}

/** For weights and activations alike. */
const GENERAL = {
  ...each('int', INTEGER_BITS, (bits) => format(`int${bits}`, 'Integer', bits, integers(bits))),
  mxfp8_e4m3: mxFloat(4, 3, 448),
  mxfp8_e5m2: mxFloat(5, 2, 57344),
  mxfp6_e3m2: mxFloat(3, 2, 28),
  mxfp6_e2m3: mxFloat(2, 3, 7.5),
  mxfp4_e2m1: mxFloat(2, 1, 6),
  ...each('mxint', [8, 4, 3], (bits) =>
    format(`MXINT${bits}`, 'Microscaling', bits, { ...integers(bits), ...powerOfTwo('floor', bits - 2, 32) }),
  ),
  ...each('hbfp', [8, 6, 4], (bits) =>
    format(`HBFP${bits}`, 'Block', bits, { ...integers(bits), ...powerOfTwo('ceil', bits - 1, 64) }),
  ),
  b4int3: format('b4int3', 'Block', 3, {
    ...integers(3),
    scale: { kind: 'floor', shift: 1, lowest: -7, highest: 8 },
    scaleBits: 4,
    block: 4,
  }),
  nf4: format('NF4', 'Block', 4, { levels: nf4Levels, block: 64 }),
  fp8_e4m3: format('FP8 E4M3', 'Float', 8, { levels: () => floatLevels(4, 3, 448) }),
  fp8_e5m2: format('FP8 E5M2', 'Float', 8, { levels: () => floatLevels(5, 2, 57344) }),
  mu8: format('MU8', 'Float', 8, {
    levels: () => integerLevels(8).map(mu8Value),
    boundary: (i) => mu8Value(i - 127.5),
  }),
  ...each('bbq', LOW_BITS, (bits) =>
    format(`BBQ ${bits}-bit`, 'Hadamard', bits, {
      scale: { kind: 'rms' },
      levels: () => bbqLevels(bits),
      boundary: (i) => normalQuantile(i / 2 ** bits),
    }),
  ),
  ...each('quest', LOW_BITS, (bits) =>
    format(`QuEST ${bits}-bit`, 'Hadamard', bits, { scale: { kind: 'rms' }, levels: () => questLevels(bits) }),
  ),
};

/** For weights only. The GPFQ paper's midtread alphabets are the integer formats. */
const ALPHABETS = {
  binary: format('Binary', 'GPFQ alphabet', 1, { levels: () => midriseLevels(1) }),
  ternary: format('Ternary', 'GPFQ alphabet', 2, integers(2)),
  ...each('midrise', [2, 3, 4, 5], (bits) =>
    format(`Midrise ${bits}-bit`, 'GPFQ alphabet', bits, { levels: () => midriseLevels(bits) }),
  ),
  // The one more level takes one more bit to store.
  ...each('midrise_zero', [2, 3, 4, 5], (bits) =>
    format(`Midrise ${bits}-bit and zero`, 'GPFQ alphabet', bits + 1, { levels: () => midriseWithZeroLevels(bits) }),
  ),
};

export const FORMATS = { ...GENERAL, ...ALPHABETS };
export type FormatName = keyof typeof FORMATS;

const UNSIGNED = INTEGER_BITS.map((bits) => `uint${bits}` as const);

export const WEIGHT_FORMATS = [...(Object.keys(FORMATS) as FormatName[]), 'float'] as const;
export type WeightFormat = (typeof WEIGHT_FORMATS)[number];

export const ACTIVATION_FORMATS = [
  'float',
  ...UNSIGNED,
  ...(Object.keys(GENERAL) as (keyof typeof GENERAL)[]),
] as const;
export type ActivationFormat = (typeof ACTIVATION_FORMATS)[number];

/** Null for `float`, and for the unsigned integers, which have a zero point and so are not a grid of levels. */
export function formatOf(name: WeightFormat | ActivationFormat): NumberFormat | null {
  return Object.hasOwn(FORMATS, name) ? FORMATS[name as FormatName] : null;
}

export interface IntegerFormat {
  bits: number;
  signed: boolean;
}

/** The width and signedness of a plain integer format, or null for any other. */
export function integerFormat(name: WeightFormat | ActivationFormat): IntegerFormat | null {
  const match = /^(u?)int(\d)$/.exec(name);
  return match && { bits: Number(match[2]), signed: match[1] === '' };
}

/** The bits of one element. */
export function bitsOf(name: WeightFormat | ActivationFormat): number {
  return (formatOf(name) ?? integerFormat(name))?.bits ?? 32;
}
