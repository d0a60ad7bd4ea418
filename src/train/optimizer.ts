import type { Arr, Arrays } from './arrays';

/** All that lasts from one step to the next. */
export type State = { parameters: Arrays; slots: Arrays };

/** A step's loss and, where the method has a range, the share of values that lay outside it. */
export type Readings = { loss: Arr; outOfRange: Arr };

export interface Optimizer {
  /** How many arrays of each parameter's shape it keeps. They start at zero, under the names `<parameter>/<index>`. */
  slots: number;
  /** The numbers that the step takes besides its batch, at step `index`. */
  settings(index: number): number[];
  /** Which form of the step is due. */
  phase(index: number): number;
  /** Traced once by `jit` for each phase. */
  step(phase: number, state: State, x: Arr, targets: Arr, settings: Arr[]): [State, Readings];
}

/** The share of the learning rate at a step: a short rise, then a cosine down to nothing. */
export function decay(index: number, steps: number): number {
  return Math.min(1, (index + 1) / (0.03 * steps)) * (0.5 + 0.5 * Math.cos((Math.PI * index) / steps));
}
