// X [D, K] is a layer's input in the float model, and X̃ its input in the model quantized so far.
// Z = (X − X̃)·W is the propagated error: the output error that the layer inherits before its own weights are touched.
import type { Matrix } from '../compute/matrix';
import type { Scope } from '../compute/scope';
import type { Range, Register } from '../numerics/accumulator';
import type { WeightFormat } from '../numerics/formats';
import type { TieRule } from '../numerics/grid';
import type { Constraint, Method } from './catalog';
import type { Pruning } from './sparsity';

/** What the layers that read one tensor have in common. */
export interface InputStatistics {
  /** Holds these matrices, and whatever is derived from them and cached. */
  scope: Scope;
  K: number;
  /** D. */
  count: number;
  /** The Hessian, X̃ᵀX̃. */
  H: Matrix;
  /** In a centred problem only: the row √D·mean. Its Hessian is H − u·uᵀ, so it is read through `hessian.ts`. */
  u: Matrix | null;
  diagonal: Float64Array;
  /** The mean row of X̃. */
  mean: Float32Array;
  /** G − H = X̃ᵀ(X − X̃), gathered directly because the difference of the two would cancel. Only GPFQ needs it. */
  shift: Matrix | null;
}

/** Some output channels of one layer, ready to be solved. */
export interface Problem {
  /** Holds what is derived from this problem and cached. */
  scope: Scope;
  input: InputStatistics;
  C: number;
  /** Which of the layer's channels they are. */
  channels?: Int32Array;
  /** [K, C], on the host and on the device. */
  weights: Float32Array;
  W: Matrix;
  /** X̃ᵀZ = (G − H)·W, [K, C]. */
  cross: Matrix;
  /** For each channel: the mean of Z, ‖Z‖² and ‖XW‖². */
  propagatedMean: Float32Array;
  propagatedEnergy: Float32Array;
  energy: Float32Array;
}

/** [C] each. */
export interface Reserve {
  /** The share of the register that the products may take. */
  room: Float32Array;
  /** At a finer scale the bias's own code would be too large. */
  leastScales: Float32Array;
}

/** One way to quantize a problem. */
export interface Setting {
  method: Method;
  format: WeightFormat;
  ties: TieRule;
  /** The scale of every weight, where the layer has only one. */
  sharedScale: number | null;
  searchClipping: boolean;
  powerOfTwo?: boolean;
  pruning: Pruning | null;
  /** The activation codes; null for float activations. */
  input: Range | null;
  /** Under the norm bound: the most that their squares sum to in a tile. */
  inputSquares?: number;
  /** P and T. */
  accumulator: number | null;
  tile: number | null;
  /** How many consecutive inputs share a weight scale; null for all of them. */
  groupSize: number | null;
  register: Register;
  constraint: Constraint;
  rounding: 'nearest' | 'toward-zero';
  order: 'diagonal' | 'natural';
  /** Null for the method's own. */
  damping: number | null;
  biasCorrection: boolean;
  depthwise?: boolean;
  /** Where a channel's accumulator starts from its bias: what it keeps free for that. */
  reserve?: Reserve;
}

/** What a solver returns for several settings side by side, with rows in the layer's own order. */
export interface Codes {
  /** [K, settings·C]. */
  codes: Matrix;
  /** [⌈K / groupSize⌉, settings·C]. */
  scales: Float32Array;
  groupSize: number;
  notes: string[];
}

export interface Solution {
  /** [K, C]; null unless asked for. */
  codes: Int8Array | null;
  /** [K, C], in place of the codes and their statistics when the format is `float`. */
  values: Float32Array | null;
  /** [⌈K / groupSize⌉, C]. */
  scales: Float32Array;
  groupSize: number;
  /** mean(X)·W − mean(X̃)·Ŵ, [C]. */
  bias: Float32Array;
  /** ‖XW − X̃Ŵ‖², after bias correction where that is on, and ‖XW‖². */
  error: number;
  energy: number;
  /** [C]: the bias's code, where each channel's first tile starts from it. */
  startCodes?: number[];
  /** Counts of the codes from −128 to 127. */
  histogram: Int32Array;
  /** The extremes of any tile's integer dot product. */
  sums: Range;
  notes: string[];
}
