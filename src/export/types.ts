import type { InputOrder, Layer } from '../model/types';
import type { Register } from '../numerics/accumulator';
import type { ActivationCast, ActivationQuantizer, InputTransform } from '../numerics/activation';

/** W[k, c] ≈ level(codes[k, c]) · scales[⌊k / groupSize⌋, c]. */
export interface CodedWeights {
  bits: number;
  /** level(code) is levels[code + ⌊levels.length / 2⌋]; null for integers, which are their own codes. */
  levels: Float32Array | null;
  /** The room that the scales take in their own format. */
  scaleBytes: number;
  /** [K, C]. */
  codes: Int8Array;
  /** [⌈K / groupSize⌉, C], all positive. */
  scales: Float32Array;
  /** How many consecutive inputs share a scale: K for one scale a channel. */
  groupSize: number;
}

/** Weights that were changed but not rounded: pruned, rotated or corrected. */
export interface FloatWeights {
  /** [K, C]. */
  values: Float32Array;
}

/** Everything that a writer needs to know about one layer. */
export interface QuantizedLayer {
  layer: Layer;
  /** The order of the K rows of `weights`. */
  order: InputOrder;
  weights: CodedWeights | FloatWeights;
  /** Comes before the activations are rounded. The weights have been changed to match. */
  transform: InputTransform | null;
  /** One of these at most; neither for float activations. */
  activation: ActivationQuantizer | null;
  cast: ActivationCast | null;
  /** [C], added to the layer's output. */
  biasCorrection: Float32Array | null;
}

/** The hardware that a file is checked against. */
export interface AuditTarget {
  /** P, or null to ask only how many bits each layer needs. */
  accumulator: number | null;
  /** T, or null for one accumulator over all K inputs. */
  tile: number | null;
  register: Register;
  tileOrder: InputOrder;
}

export interface AuditedLayer {
  name: string;
  inputs: number;
  outputs: number;
  /** The extremes of Σ code·code over all inputs, channels and tiles. */
  min: number;
  max: number;
  /** The narrowest accumulator that holds them. */
  accumulatorBits: number;
  /** The register that adds up the tiles: `accumulatorBits` + ⌈log₂ tiles⌉. */
  outerBits: number;
  /** How many (channel, tile) pairs there are, and how many of them can overflow the target. */
  accumulators: number;
  overflowing: number;
  /** The block size of a MatMulNBits, which no tile crosses. */
  block?: number;
  /** Set when the activations are float, and were taken as signed integers of this width. */
  assumedBits?: number;
}

export interface Audit extends AuditTarget {
  version: 1;
  /** How the file is quantized, such as "QDQ"; null for a float model. */
  scheme: string | null;
  /** True when the file has integer layers and no input overflows any of them. */
  safe: boolean;
  /** The most that any layer needs; null when the file has no integer layer. */
  requiredBits: number | null;
  layers: AuditedLayer[];
  /** Products that the guarantee does not cover: float layers, float activations, attention. */
  notCovered: { name: string; reason: string }[];
}
