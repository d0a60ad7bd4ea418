import { numpy as np } from '@jax-js/jax';
import { usableScale } from '../../methods/scales';
import { codeRange } from '../../numerics/accumulator';
import { gridOf } from '../../numerics/grid';
import { scaledGradient, type Arr } from '../arrays';
import type { Plan } from '../plan';
import { integerCodes, levelIndex, trustedLevel } from '../quantizers';
import { codedWeights, columnMeans, type Scheme } from './types';

/** One signed bit is ±½, since −1 and 0 would waste it. */
const BINARY = gridOf('binary');
const SMALLEST_STEP = 1e-8;

function isBinary(bits: number, signed: boolean): boolean {
  return bits === 1 && signed;
}

function topOf(bits: number, signed: boolean): number {
  return Math.max(1, codeRange(bits, signed).max);
}

/** x in steps of a learned size, which `count` values share. Its gradient is scaled as in the LSQ paper. */
export function learnedSteps(
  x: Arr,
  learned: Arr,
  bits: number,
  signed: boolean,
  count: number,
): { levels: Arr; step: Arr } {
  const step = scaledGradient(np.maximum(np.abs(learned), SMALLEST_STEP), (count * topOf(bits, signed)) ** -0.5);
  const v = x.div(step.ref);
  return { levels: isBinary(bits, signed) ? trustedLevel(v, BINARY) : integerCodes(v, codeRange(bits, signed)), step };
}

export function lsqScheme({ weightBits, activationBits: bits }: Plan): Scheme {
  const firstStep = (mean: number, width: number, signed: boolean): number =>
    usableScale((2 * mean) / Math.sqrt(topOf(width, signed)));
  return {
    start: ({ C, signed }, w, { mean }) => ({
      w,
      step: columnMeans(w, C, Math.abs).map((size) => firstStep(size, weightBits, true)),
      inputStep: firstStep(mean, bits, signed),
    }),
    weights({ K }, own) {
      const { levels, step } = learnedSteps(own('w'), own('step'), weightBits, true, K);
      const codes = weightBits === 1 ? levelIndex(levels.ref, BINARY).sub(BINARY.offset) : levels.ref;
      return { values: levels.mul(step.ref), codes, scales: step };
    },
    input({ signed }, own, x) {
      const { levels, step } = learnedSteps(x, own('inputStep'), bits, signed, x.size / x.shape[0]);
      return levels.mul(step);
    },
    freeze(layer, frozen) {
      const { signed } = layer;
      const value = Math.max(SMALLEST_STEP, Math.abs(frozen.own('inputStep')));
      const binary = isBinary(bits, signed);
      return {
        weights: codedWeights(layer, frozen, weightBits, weightBits === 1 ? BINARY.levels : null),
        transform: null,
        activation: binary ? null : { bits, signed, scale: value, zeroPoint: 0 },
        cast: binary ? { format: 'binary', ties: 'even', scale: { kind: 'static', value } } : null,
      };
    },
  };
}
