// What the C runtime runs, and what interpreter.ts runs to score it. runtime.c says what each field does.
import type { Window } from '../network/network';

/** value ≈ scale · (stored − zero), with what is stored in [low, high]. */
export interface Grid {
  scale: number;
  zero: number;
  low: number;
  high: number;
}

export interface Buffer extends Grid {
  size: number;
  /** 16 bits, or else a byte. */
  wide: boolean;
}

export interface Rescale {
  multipliers: number[];
  offsets: number[];
  shifts: number[];
  inner: number;
  low: number;
  high: number;
}

export interface IntegerLayer {
  /** [C, K]. */
  codes: Int8Array;
  starts: number[] | null;
  inputs: number;
  outputs: number;
  groups: number;
  tile: number;
  bits: number;
  channelsLast: boolean;
  shift: number;
  padding: number;
}

export type Routine =
  | { routine: 'dense'; layer: IntegerLayer; rescale: Rescale }
  | { routine: 'convolve'; layer: IntegerLayer; window: Window; rescale: Rescale }
  | { routine: 'affine' | 'multiply'; rescale: Rescale }
  | { routine: 'add'; multiplier: number; rescale: Rescale }
  | { routine: 'curve'; table: number[]; rescale: Rescale }
  | { routine: 'max_pool'; window: Window }
  | { routine: 'mean_pool'; window: Window; countsPadding: boolean; rescale: Rescale };

export type Instruction = Routine & { name: string; inputs: Buffer[]; output: Buffer };

export interface Program {
  input: Buffer;
  output: Buffer;
  instructions: Instruction[];
}
