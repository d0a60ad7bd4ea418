import type { InputOrder } from '../onnx/types';

/** The hardware that a file is checked against. */
export interface AuditTarget {
  /** P, or null to ask only how many bits each layer needs. */
  accumulator: number | null;
  /** T, or null for one accumulator over all K inputs. */
  tile: number | null;
  register: 'sign-magnitude' | 'twos-complement';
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
