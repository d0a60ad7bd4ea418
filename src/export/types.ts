import type { Layer } from '../model/types';
import type { ActivationCast, ActivationQuantizer } from '../numerics/activation';
import type { InputOrder } from '../onnx/types';
import type { InputTransform } from '../transforms';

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
  /** Set where the hardware subtracts the input's zero point before it multiplies. */
  subtractsZeroPoint?: boolean;
  /** [C]: the bias's code, where each channel's first tile starts from it. */
  startCodes?: number[];
  /** [C], added to the layer's output. */
  biasCorrection: Float32Array | null;
}
