// The error that each way of rounding would add to a layer's output.
import { boxBound } from '../../methods/bounds/box';
import { FEEDBACK_GAIN, bestSplit, roundingNoise } from '../../methods/bounds/split';
import { codeRange, lessZeroPoint, registerRange, type Range } from '../../numerics/accumulator';
import { bitsOf, type FormatName, type IntegerBits } from '../../numerics/formats';
import { gridOf } from '../../numerics/grid';
import type { Recipe } from '../../recipe/recipe';
import type { Profile } from './profile';

export interface Rounding {
  fields: Pick<Recipe, 'activations' | 'activationScale' | 'bound'>;
  error: number;
}

/** The weights' rounding error over their power, under the box bound. */
function weightNoise({ weights, tiles, tile }: Profile, input: Range, top: number, register: Range | null): number {
  const [scales, bound] = [weights.extents.map(({ peak }) => peak / top), boxBound(input)];
  if (register)
    tiles.forEach(
      (sums, at) =>
        (scales[at % scales.length] = Math.max(scales[at % scales.length], bound.leastScale(sums, tile, register))),
    );
  return scales.reduce((sum, scale) => sum + scale ** 2, 0) / scales.length / 12 / (weights.power || 1);
}

/** Every rounding that `limits` allows. */
export function roundings(profile: Profile, limits: Recipe): Rounding[] {
  const { inputs, weights, tile, evenPower, evenVariance, statics } = profile;
  const [widest, top] = [bitsOf(limits.activations), gridOf(limits.weights as FormatName).top];
  const register = limits.accumulator === null ? null : registerRange(limits.accumulator, limits.register);
  const ofWeights = (input: Range): number =>
    FEEDBACK_GAIN * (limits.biasCorrection ? evenVariance : evenPower) * weightNoise(profile, input, top, register);
  const allowed = statics.filter(({ quantizer }) => quantizer.bits <= widest);
  const fixed = allowed.map(({ quantizer: { bits, signed, zeroPoint }, noise }): Rounding => ({
    fields: {
      activations: `${signed ? 'int' : 'uint'}${bits as IntegerBits}`,
      activationScale: 'static',
      bound: 'box',
    },
    error: noise + ofWeights(lessZeroPoint(codeRange(bits, signed), limits.zeroPoints === 'both' ? zeroPoint : 0)),
  }));
  if (!limits.allowDynamic || limits.accumulatorStart === 'bias') return fixed;

  const dynamic = allowed.map(({ quantizer: { bits } }): Rounding => {
    const range = codeRange(bits, true);
    const error = evenPower * roundingNoise({ ...inputs, top: range.max }, Infinity) + ofWeights(range);
    return { fields: { activations: `int${bits as IntegerBits}`, activationScale: 'dynamic', bound: 'box' }, error };
  });
  if (!register) return [...fixed, ...dynamic];
  const split = bestSplit({ ...inputs, top: codeRange(widest, true).max }, { ...weights, top }, tile, register);
  const capped: Rounding = {
    fields: { activations: `int${widest as IntegerBits}`, activationScale: 'dynamic', bound: 'norm' },
    error: evenPower * split.error,
  };
  return limits.bound === 'norm' ? [capped] : [...fixed, ...dynamic, capped];
}
