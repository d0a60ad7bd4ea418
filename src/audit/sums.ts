/** The audit's arithmetic. It repeats nothing from the solver's on purpose: a shared mistake would go unseen. */
import type { AuditedLayer, AuditTarget } from './types';

export interface CodeRange {
  low: number;
  high: number;
}

/** Weights as [channels, K], each channel's inputs in the order in which the hardware tiles them. */
export interface ChannelCodes {
  K: number;
  /** Less their zero points. */
  codes: Int32Array;
  scales: Float32Array;
  /** Where the operator itself starts a new sum after so many inputs. */
  block?: number;
}

/** Thrown with the reason why the guarantee says nothing about a product. */
export class NotCovered extends Error {}

export const NEEDS_ACTIVATION_BITS = 'its activations are float; state their bits to audit it on that assumption';

function fits(min: number, max: number, bits: number, register: AuditTarget['register']): boolean {
  const half = 2 ** (bits - 1);
  return max < half && (register === 'twos-complement' ? min >= -half : min > -half);
}

/**
 * The extremes of every (channel, tile) sum. `input` holds zero, so each term's extremes have opposite signs and no
 * partial sum, in any order, goes beyond those of the whole.
 */
export function auditSums(name: string, weights: ChannelCodes, input: CodeRange, target: AuditTarget): AuditedLayer {
  const { K, codes, scales, block = K } = weights;
  const T = target.tile ?? K;
  const layer = { name, inputs: K, outputs: codes.length / K, min: 0, max: 0, accumulators: 0, overflowing: 0 };
  for (let channel = 0; channel < codes.length; channel += K) {
    for (let start = channel, end; start < channel + K; start = end) {
      end = Math.min(start + T, start + block - ((start - channel) % block), channel + K);
      let min = 0;
      let max = 0;
      for (let at = start; at < end; at++) {
        if (scales[at] !== scales[start]) throw new NotCovered('its weight scale changes inside a tile');
        min += codes[at] * (codes[at] > 0 ? input.low : input.high);
        max += codes[at] * (codes[at] > 0 ? input.high : input.low);
      }
      layer.min = Math.min(layer.min, min);
      layer.max = Math.max(layer.max, max);
      layer.accumulators++;
      if (target.accumulator !== null && !fits(min, max, target.accumulator, target.register)) layer.overflowing++;
    }
  }
  // Both sums are monotonic, so if they end below 2^53 then every step was exact.
  if (!Number.isSafeInteger(layer.min) || !Number.isSafeInteger(layer.max)) {
    throw new NotCovered('its sums need more than 53 bits');
  }
  let accumulatorBits = 1;
  while (!fits(layer.min, layer.max, accumulatorBits, target.register)) accumulatorBits++;
  let outerBits = accumulatorBits;
  for (let reach = 1; reach < layer.accumulators / layer.outputs; reach *= 2) outerBits++;
  return { ...layer, accumulatorBits, outerBits, ...(weights.block && { block }) };
}
