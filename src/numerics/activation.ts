// A layer's input has a channel axis: the last for a MatMul, the one of size K for a Gemm, axis 1 for a convolution.
import { codeRange } from './accumulator';
import type { FormatName } from './formats';
import type { TieRule } from './grid';

/** A scale for each token that also keeps Σ code² of each tile of a product's inputs within `squares`. */
export interface NormCap {
  kind: 'norm';
  squares: number;
  /** At most K. */
  tile: number;
}

/** Any rounding but a static integer one: x ≈ scale · the level of `gridOf(format, ties)` that x / scale rounds to. */
export interface ActivationCast {
  format: FormatName;
  ties: TieRule;
  /**
   * `static`: this one scale. `block`: `scaleFor` the largest magnitude in each block of channels (the last may be
   * short). `token`: the same over all of a token's channels, or over a whole sample for a convolution.
   */
  scale: { kind: 'static'; value: number } | { kind: 'block'; size: number } | { kind: 'token' } | NormCap;
}

/** A static per-tensor integer quantizer: x ≈ scale · (code − zeroPoint). */
export interface ActivationQuantizer {
  bits: number;
  signed: boolean;
  /** A positive float32. */
  scale: number;
  zeroPoint: number;
}

/** The quantizer whose codes span [low, high], widened to hold zero exactly, as padding needs. */
export function quantizerForRange(low: number, high: number, bits: number, signed: boolean): ActivationQuantizer {
  const { min, max } = codeRange(bits, signed);
  const step = signed ? Math.max(-low / -min, high / max) : (Math.max(high, 0) - Math.min(low, 0)) / max;
  const scale = step > 1e-30 ? Math.fround(step) : 1;
  return { bits, signed, scale, zeroPoint: signed ? 0 : Math.min(max, Math.round(Math.max(-low, 0) / scale)) };
}

/** Adding and subtracting this rounds a double to an integer, ties to even. */
const ROUNDER = 1.5 * 2 ** 52;

/** What QuantizeLinear followed by DequantizeLinear gives, to the bit. */
export function fakeQuantize(values: Float32Array, quantizer: ActivationQuantizer): Float32Array {
  const { scale, zeroPoint } = quantizer;
  const range = codeRange(quantizer.bits, quantizer.signed);
  const min = range.min - zeroPoint;
  const max = range.max - zeroPoint;
  const result = new Float32Array(values.length);
  for (let i = 0; i < values.length; i++) {
    const code = Math.fround(values[i] / scale) + ROUNDER - ROUNDER;
    result[i] = (code < min ? min : code > max ? max : code) * scale;
  }
  return result;
}
