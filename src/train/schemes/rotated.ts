// BBQ, BBQ-Vision and QuEST: rotate, divide by the root mean square σ, round, and multiply by a gain.
import { lax, numpy as np } from '@jax-js/jax';
import { rotationSize } from '../../methods/in-pieces';
import type { FormatName } from '../../numerics/formats';
import { gridOf } from '../../numerics/grid';
import { BBQ_GAIN } from '../../numerics/levels';
import { scaledGradient, type Arr } from '../arrays';
import { channelsOf, type Linear } from '../networks';
import type { Plan } from '../plan';
import { bbqLevel, levelIndex, rootMeanSquare, rotate, trustedLevel } from '../quantizers';
import { codedWeights, columnMeans, type Scheme } from './types';

const ROTATION = 128;
/** Of the moving average of 1/σ, which stands in for the batch's own outside training. */
const MEMORY = 0.9;
const SMALLEST_GAIN = 1e-8;

function blockOf(layer: Linear): number {
  return rotationSize(channelsOf(layer), ROTATION);
}

/**
 * γ / ζ, since the studio's levels include ζ. `count` values share γ, and its gradient is divided by the root of that.
 */
function learnedGain(gamma: Arr, count: number): Arr {
  return scaledGradient(np.maximum(np.abs(gamma), SMALLEST_GAIN), count ** -0.5).div(BBQ_GAIN);
}

export function rotatedScheme({ method, weightBits, activationBits }: Plan): Scheme {
  const [family, levelOf] = method === 'quest' ? ['quest', trustedLevel] : ['bbq', bbqLevel];
  const format = `${family}${activationBits}` as FormatName;
  const [weightGrid, inputGrid] = [gridOf(`${family}${weightBits}` as FormatName), gridOf(format)];
  const learned = method === 'bbq';
  // QuEST treats σ as a constant; BBQ's gradient goes through it.
  const sigmaOf = (x: Arr, axis?: number): Arr => rootMeanSquare(method === 'quest' ? lax.stopGradient(x) : x, axis);
  return {
    start: ({ C }, w, { rms }) => ({
      w,
      inverse: 1 / rms,
      ...(learned && {
        gamma: columnMeans(w, C, (value) => value * value).map((power) => BBQ_GAIN * Math.sqrt(power)),
        inputGamma: BBQ_GAIN * rms,
      }),
    }),
    weights(layer, own) {
      const { K, C } = layer;
      const rotated = rotate(own('w'), blockOf(layer), (K / channelsOf(layer)) * C);
      const sigma = sigmaOf(rotated.ref, 0);
      const v = rotated.div(sigma.ref);
      const scales = learned ? learnedGain(own('gamma'), K) : sigma;
      const codes = levelIndex(v.ref, weightGrid).sub(weightGrid.offset);
      return { values: levelOf(v, weightGrid).mul(scales.ref), codes, scales };
    },
    input(layer, own, x, remember) {
      const { size, shape } = x;
      const rotated = rotate(x, blockOf(layer), layer.conv ? shape[2] * shape[3] : 1);
      const sigma = remember ? sigmaOf(rotated.ref) : np.reciprocal(own('inverse'));
      remember?.(
        'inverse',
        own('inverse')
          .mul(MEMORY)
          .add(np.reciprocal(sigma.ref).mul(1 - MEMORY)),
      );
      return levelOf(rotated.div(sigma.ref), inputGrid).mul(learned ? learnedGain(own('inputGamma'), size) : sigma);
    },
    freeze(layer, frozen) {
      const sigma = Math.fround(1 / frozen.own('inverse'));
      // A cast multiplies by what it divided by, so the rest of the input's gain moves into the weights' scales.
      const rest = learned ? Math.max(SMALLEST_GAIN, Math.abs(frozen.own('inputGamma'))) / BBQ_GAIN / sigma : 1;
      const scales = frozen.scales.map((scale) => scale * rest);
      return {
        weights: codedWeights(layer, { ...frozen, scales }, weightBits, weightGrid.levels),
        transform: { hadamard: blockOf(layer) },
        activation: null,
        cast: { format, ties: 'even', scale: { kind: 'static', value: sigma } },
      };
    },
  };
}
