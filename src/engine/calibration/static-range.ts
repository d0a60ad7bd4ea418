// The least squared error counts every input alike. It clips a rare, large one even where large weights make a signal of
// it, as they do with the first token in GPT-2. So its choice is checked by what it does to the layer's output.
import type { FloatTensor } from '../../base/tensor';
import { chooseQuantizer, type Distribution, type RangeRule } from '../../methods/activation-range';
import { inputChannels } from '../../model/rows';
import type { Layer } from '../../model/types';
import { codeRange } from '../../numerics/accumulator';
import type { ActivationQuantizer } from '../../numerics/activation';
import type { IntegerFormat } from '../../numerics/formats';

export interface WeighedInput {
  layer: Layer;
  batches: FloatTensor[];
  distribution: Distribution;
  /** For each channel, the sum of the squares of the weights that multiply it. */
  gains: Float32Array;
}

/** What clipping adds to the output's power over all rows, as if the channels were independent. */
function clippingPower({ layer, batches, gains }: WeighedInput, quantizer: ActivationQuantizer): number {
  const { min, max } = codeRange(quantizer.bits, quantizer.signed);
  const [low, high] = [min - 0.5, max + 0.5].map((code) => (code - quantizer.zeroPoint) * quantizer.scale);
  let power = 0;
  for (const { data, dims } of batches) {
    const { length, inner } = inputChannels(layer, dims);
    for (let at = 0; at < data.length; at++) {
      const x = data[at];
      if (x > high || x < low) power += gains[Math.floor(at / inner) % length] * Math.max(x - high, low - x) ** 2;
    }
  }
  return power;
}

/** By `rule`; but by min-max where the clipping of `mse` alone costs more than rounding the whole range. */
export function chooseRange(
  input: WeighedInput,
  format: IntegerFormat,
  rule: RangeRule,
): { quantizer: ActivationQuantizer; rule: RangeRule } {
  const { distribution, gains } = input;
  const quantizer = chooseQuantizer(distribution, format, rule);
  if (rule !== 'mse') return { quantizer, rule };
  const [counts] = distribution.moments;
  const meanGain = gains.reduce((sum, gain) => sum + gain, 0) / gains.length;
  const whole = chooseQuantizer(distribution, format, 'min-max');
  const roundingPower = (counts[counts.length - 1] * meanGain * whole.scale ** 2) / 12;
  return clippingPower(input, quantizer) > roundingPower ? { quantizer: whole, rule: 'min-max' } : { quantizer, rule };
}
