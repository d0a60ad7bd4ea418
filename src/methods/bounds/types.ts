import type { Range } from '../../numerics/accumulator';

export const BOUNDS = ['box', 'norm'] as const;

/** Of one tile of one channel. */
export interface TileSums {
  /** The sums of the positive weights, of the magnitudes of the negative ones, and of all their squares. */
  positive: number;
  negative: number;
  squares: number;
}

/** Weights or codes [K, C], cut into tiles. */
export interface Tiled {
  values: Float32Array;
  C: number;
  tile: number;
}

/** What is known of a product's inputs, and what that allows its weight codes. The audit keeps its own copy. */
export interface Bound {
  /** The activation codes. */
  readonly input: Range;
  /** Whether a code takes its square from the slack, and not its size times the ends of `input`. */
  readonly bySquares: boolean;
  /** Every value that the tile's sum, or a partial sum of it, can take. */
  worstCase(tile: TileSums): Range;
  /** The tile's budget: what its codes may take from each of two slacks. */
  slack(register: Range): [number, number];
  /** The finest scale at which a tile of `count` weights should round to codes that fit. */
  leastScale(tile: TileSums, count: number, register: Range): number;
  /** Codes that fit whatever they were, by rounding their projection towards zero. `room` is a share for each channel. */
  project(codes: Tiled, bits: number, room?: Float32Array): Float32Array;
  /** The input that takes a tile's sum towards one end as far as is known. */
  witness(weights: number[], end: keyof Range): number[];
}
