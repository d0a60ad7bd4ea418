import type { Range } from '../../numerics/accumulator';
import type { ActivationQuantizer } from '../../numerics/activation';
import type { OverflowMode } from '../../numerics/register';
import type { InputOrder } from '../../onnx/types';
import type { Recipe } from '../../recipe/recipe';
import type { MetricName } from '../../tasks/metric-table';

export const OVERFLOW_VERSION = 1;

/** The same recipe with no accumulator limit, and as it stands. */
export const VARIANTS = ['unconstrained', 'constrained'] as const;
export type Variant = (typeof VARIANTS)[number];

/** The input that drives a layer's worst tile furthest. */
export interface Witness {
  version: typeof OVERFLOW_VERSION;
  layer: string;
  channel: number;
  tile: number;
  /** The place of the tile's first input among the layer's K, in `order`. */
  firstInput: number;
  order: InputOrder;
  /** Null when each token gets its scale at run time. */
  activation: ActivationQuantizer | null;
  inputCodes: number[];
  weightCodes: number[];
  /** After each addition, in a register that is wide enough. */
  runningSum: number[];
  /** What the P-bit register holds. */
  limits: Range;
}

/** What a layer's accumulators need over all possible inputs. */
export interface LayerRequiredBits {
  /** How many (channel, tile) pairs need each width, by ascending width. */
  histogram: { bits: number; count: number }[];
  accumulators: number;
  /** How many of them need more than P bits. */
  overflowing: number;
  accumulatorBits: number;
  tiles: number;
  /** `accumulatorBits` + ⌈log₂ tiles⌉. */
  outerBits: number;
  witness: Witness;
}

export interface RequiredBits {
  version: typeof OVERFLOW_VERSION;
  recipe: Recipe;
  layers: ({ name: string } & Record<Variant, LayerRequiredBits>)[];
}

export interface SumCount {
  /** One for each row, channel and tile. */
  sums: number;
  /** Those that left the register's range at some addition. */
  overflowed: number;
}

export interface SimulationOptions {
  mode: OverflowMode;
  /** How many of the first samples to run; null takes a few seconds' worth. */
  samples: number | null;
}

export interface Simulation {
  version: typeof OVERFLOW_VERSION;
  recipe: Recipe;
  mode: OverflowMode;
  samples: { used: number; available: number; from: 'evaluation' | 'calibration' };
  /** All on the samples used. `wide` is the unconstrained model's file, where nothing overflows. */
  metric: { name: MetricName; float: number | null; wide: number } & Record<Variant, number>;
  totals: Record<Variant, SumCount>;
  layers: ({ name: string } & Record<Variant, SumCount>)[];
}
