import type { InputOrder } from '../onnx/types';

/** Whose zero points the hardware subtracts before it multiplies. */
export const ZERO_POINTS = ['weights', 'both', 'none'] as const;
export type ZeroPoints = (typeof ZERO_POINTS)[number];

/** What a channel's first tile holds before its first product. */
export const ACCUMULATOR_STARTS = ['zero', 'bias'] as const;
export type AccumulatorStart = (typeof ACCUMULATOR_STARTS)[number];

/** The hardware that a file is checked against. */
export interface AuditTarget {
  /** P, or null to ask only how many bits each layer needs. */
  accumulator: number | null;
  /** T, or null for one accumulator over all K inputs. */
  tile: number | null;
  register: 'sign-magnitude' | 'twos-complement';
  tileOrder: InputOrder;
  zeroPoints: ZeroPoints;
  accumulatorStart: AccumulatorStart;
}

export interface AuditedLayer {
  name: string;
  inputs: number;
  outputs: number;
  /** The extremes of a tile's sum over all inputs, channels and tiles. */
  min: number;
  max: number;
  /** The narrowest accumulator that holds them. */
  accumulatorBits: number;
  /** Enough to add up the tiles whatever they hold: `accumulatorBits` + ⌈log₂ tiles⌉. */
  outerBits: number;
  /** What the sum of the tiles that share a scale really needs. Reports of the first release lack this and the next. */
  sumBits?: number;
  /** The same, with the bias and the zero-point term. */
  totalBits?: number;
  /** How many (channel, tile) pairs there are, and how many of them can overflow the target. */
  accumulators: number;
  overflowing: number;
  /** Set where `min` and `max` are bounds that no input need reach. For attention, `inputs` and `outputs` are 0. */
  bound?: 'norm' | 'attention';
  /** The block size of a MatMulNBits, which no tile crosses. */
  block?: number;
  /** Set when the activations are float, and were taken as signed integers of this width. */
  assumedBits?: number;
}

/** An input that overflows: `start` + Σ inputs[i] · weights[i] = `sum`. Both lists are as the multiplier gets them. */
export interface Witness {
  layer: string;
  channel: number;
  /** The place of the tile's first input among the layer's, in the tile order. */
  firstInput: number;
  start: number;
  inputs: number[];
  weights: number[];
  sum: number;
}

export interface Share {
  covered: number;
  total: number;
}

/** How much of the model the audited layers are. */
export interface Coverage {
  /** Each stored weight that something is multiplied by, once. */
  weights: Share;
  /** For one sample of these `shapes`. Null where a product's shape does not follow from the file. */
  multiplyAccumulates: Share | null;
  shapes: Record<string, number[]>;
}

export interface NotCoveredProduct {
  name: string;
  reason: string;
  /** Set when it multiplies integers, and so has an accumulator that went unchecked. */
  integer?: true;
}

export const VERDICTS = ['safe', 'unsafe', 'unproven'] as const;
export type Verdict = (typeof VERDICTS)[number];

export interface Audit extends AuditTarget {
  version: 1;
  /** How the file is quantized, such as "QDQ"; null for a float model. */
  scheme: string | null;
  /** Unproven when an integer product could not be checked, or when there is none. */
  verdict: Verdict;
  /** Whether the verdict is "safe". */
  safe: boolean;
  /** Null in reports of the first release. */
  coverage: Coverage | null;
  /** With the verdict "unsafe": the input that overflows furthest. */
  witness?: Witness;
  /** The most that any layer needs; null when the file has no integer layer. */
  requiredBits: number | null;
  layers: AuditedLayer[];
  /** The products that the guarantee does not cover. */
  notCovered: NotCoveredProduct[];
}
