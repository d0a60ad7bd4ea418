// Plain quantization-aware training, A2Q and A2Q+. Their scales and norms are learned as base-2 logarithms.
import { lax, nn, numpy as np } from '@jax-js/jax';
import { projectionThresholds } from '../../methods/bounds/box';
import { groupMaxima, usableScale } from '../../methods/scales';
import { a2qRadius, codeRange } from '../../numerics/accumulator';
import type { Linear } from '../networks';
import type { Plan } from '../plan';
import { boundedColumns, integerCodes } from '../quantizers';
import { codedWeights, columnMeans, type InputSizes, type Scheme } from './types';

const PENALTY = 1e-3;

/** What all three do with activations, and at the export. */
function learnedInputs({ weightBits, activationBits: bits }: Plan): Pick<Scheme, 'input' | 'freeze'> {
  return {
    input({ signed }, own, x) {
      const scale = np.exp2(own('logInput'));
      return integerCodes(x.div(scale.ref), codeRange(bits, signed)).mul(scale);
    },
    freeze: (layer, frozen) => ({
      weights: codedWeights(layer, frozen, weightBits),
      activation: { bits, signed: layer.signed, scale: Math.fround(2 ** frozen.own('logInput')), zeroPoint: 0 },
      transform: null,
      cast: null,
    }),
  };
}

/** Few bits gain from clipping the tail. */
function firstInputScale({ activationBits }: Plan, { signed }: Linear, { peak, rms }: InputSizes): number {
  return Math.log2(usableScale(Math.min(peak, (activationBits + 1) * rms) / codeRange(activationBits, signed).max));
}

export function qatScheme(plan: Plan): Scheme {
  const top = 2 ** (plan.weightBits - 1) - 1;
  return {
    ...learnedInputs(plan),
    start: (layer, w, input) => ({ w, logInput: firstInputScale(plan, layer, input) }),
    weights(_, own) {
      const scales = np.maximum(np.max(np.abs(lax.stopGradient(own('w'))), 0).div(top), 1e-20);
      // Half a step of room, so that the largest weight keeps its gradient.
      const codes = integerCodes(own('w').div(scales.ref), { min: -top - 0.25, max: top + 0.25 });
      return { values: codes.ref.mul(scales.ref), codes, scales };
    },
  };
}

export function a2qScheme(plan: Plan): Scheme {
  const top = 2 ** (plan.weightBits - 1) - 1;
  const centre = plan.method === 'a2q+';
  const limitOf = ({ signed }: Linear): number =>
    a2qRadius(plan.accumulator, codeRange(plan.activationBits, signed), centre);
  return {
    ...learnedInputs(plan),
    start(layer, given, input) {
      const { K, C } = layer;
      const scales = groupMaxima(given, K, K).map((size) => usableScale(size / top));
      const cuts = projectionThresholds(given, C, (_, c) => scales[c], K, plan.epInit ? limitOf(layer) : Infinity);
      const w = given.map(
        (value, at) => Math.sign(value) * Math.max(0, Math.abs(value) - cuts[at % C] * scales[at % C]),
      );
      return {
        w,
        logScale: scales.map(Math.log2),
        logNorm: columnMeans(w, C, Math.abs).map((mean) => Math.log2(usableScale(K * mean))),
        logInput: firstInputScale(plan, layer, input),
      };
    },
    weights(layer, own) {
      const scales = np.exp2(own('logScale'));
      const bounded = boundedColumns(own('w'), np.exp2(own('logNorm').sub(own('logScale'))), limitOf(layer), centre);
      const codes = integerCodes(bounded, { min: -top, max: top }, np.trunc);
      return { values: codes.ref.mul(scales.ref), codes, scales };
    },
    penalty: (layer, own) =>
      nn
        .relu(np.exp2(own('logNorm')).sub(np.exp2(own('logScale')).mul(limitOf(layer))))
        .sum()
        .mul(PENALTY),
  };
}
