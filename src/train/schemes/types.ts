import type { QuantizedLayer } from '../../export/types';
import type { Arr } from '../arrays';
import type { Linear } from '../networks';

/** A layer's own parameters by their short names. `w` is always there, and is [K, C]. */
export type Own = (name: string) => Arr;

/** Of a layer's input on one batch, at the start. */
export interface InputSizes {
  peak: number;
  mean: number;
  rms: number;
}

export interface RoundedWeights {
  /** [K, C]: levels times scales. */
  values: Arr;
  codes: Arr;
  /** [C]. */
  scales: Arr;
}

export interface Frozen {
  codes: Int8Array;
  scales: Float32Array;
  /** A parameter that is one number. */
  own: (name: string) => number;
}

/** How a training method quantizes one layer. */
export interface Scheme {
  /** Its parameters: arrays of K·C or C values, or numbers. */
  start(layer: Linear, w: Float32Array, input: InputSizes): Record<string, Float32Array | number>;
  weights(layer: Linear, own: Own): RoundedWeights;
  /** In training there is `remember`, which sets a parameter that the optimizer does not. */
  input(layer: Linear, own: Own, x: Arr, remember?: (name: string, value: Arr) => void): Arr;
  /** Added to the loss. */
  penalty?(layer: Linear, own: Own): Arr;
  /** The same layer as a writer takes it. */
  freeze(layer: Linear, frozen: Frozen): Pick<QuantizedLayer, 'weights' | 'transform' | 'activation' | 'cast'>;
}

export function codedWeights(
  { K, C }: Linear,
  { codes, scales }: Frozen,
  bits: number,
  levels: Float32Array | null = null,
): QuantizedLayer['weights'] {
  return { bits, levels, codes, scales, groupSize: K, scaleBytes: 4 * C };
}

/** The mean of `term` down each column of a [K, C] matrix. */
export function columnMeans(w: Float32Array, C: number, term: (value: number) => number): Float32Array {
  const means = new Float32Array(C);
  w.forEach((value, at) => (means[at % C] += (term(value) * C) / w.length));
  return means;
}
