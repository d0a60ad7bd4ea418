// Divides input channel j by size(X_j)^α / size(W_j)^(1−α), and multiplies its weights by that.
// Xiao et al., "SmoothQuant: Accurate and Efficient Post-Training Quantization for Large Language Models", 2023.
import { z } from 'zod';
import { dividedByChannel } from '../compute/host/scans';
import { byChannel, forEachRun } from './site';
import type { Transform } from './types';

/** A channel counts as dead below this share of the largest one. */
const DEAD = 1e-6;

const schema = {
  smoothing: z.number().min(0).max(1).nullable().default(null),
  smoothingRule: z.enum(['peak', 'rms']).default('peak'),
};

/** Dead channels pass for the weakest live one: that neither divides by zero nor lets them set anyone's range. */
function revived(sizes: Float32Array): Float32Array {
  const largest = sizes.reduce((most, size) => Math.max(most, size), 0);
  const weakest = sizes.reduce((least, size) => (size > DEAD * largest ? Math.min(least, size) : least), largest);
  return sizes.map((size) => Math.max(size, weakest) || 1);
}

export function smoothQuantScales(inputSizes: Float32Array, weightSizes: Float32Array, alpha: number): Float32Array {
  const weights = revived(weightSizes);
  return revived(inputSizes).map((size, j) => size ** alpha / weights[j] ** (1 - alpha));
}

export const smoothing: Transform<typeof schema, { smoothingScales: Float32Array }> = {
  name: 'smoothing',
  schema,
  fields: {
    smoothing: {
      value: 'alpha',
      meaning: 'SmoothQuant’s strength, from 0 to 1',
      unset: 'no smoothing',
      detail: 'It shrinks large input channels and grows their weights to match; 0.5 shares the range evenly.',
      control: { kind: 'number', label: 'SmoothQuant α', empty: 'off' },
    },
    smoothingRule: {
      value: 'size',
      meaning: 'what smoothing evens out',
      detail: 'The peak is SmoothQuant’s. The root mean square suits the norm bound, and a rotation.',
      control: { kind: 'one', label: 'Smooth by', options: { peak: 'Peak', rms: 'Root mean square' } },
    },
  },
  off: { smoothing: null },
  key: ({ smoothing: alpha, smoothingRule }) => (alpha === null ? null : [alpha, smoothingRule]),
  choose: ({ smoothing: alpha, smoothingRule }, site) => ({
    smoothingScales: smoothQuantScales(site.inputSizes(smoothingRule), site.weightSizes(smoothingRule), alpha ?? 0),
  }),
  isIn: ({ smoothingScales }) => !!smoothingScales,
  apply: ({ smoothingScales }, values, axis) => dividedByChannel(values, smoothingScales, axis),
  absorb({ smoothingScales }, { layer, order, weights }) {
    forEachRun(layer, weights, order, (run, channel) => {
      for (let i = 0; i < run.length; i++) run[i] *= smoothingScales[channel];
    });
  },
  write: ({ smoothingScales }, x, { node, channels }) => node('Div', [x, byChannel(smoothingScales, channels)]),
  arrays: ({ smoothingScales }) => ({ input_divisors: smoothingScales }),
  valuesAChannel: 1,
};
