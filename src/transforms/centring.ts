// Subtracts each channel's mean, whose share of the product goes into the bias. A transformer's inputs have a few large
// channels that hardly change, and these would take most of the range, or of the norm.
import { z } from 'zod';
import type { Layer } from '../model/types';
import { byChannel, forEachRun } from './site';
import type { Transform } from './types';

const schema = { centring: z.boolean().default(false) };

/** Padding would stand for the mean, and no longer for zero. */
function isPadded({ conv }: Layer): boolean {
  return (
    !!conv &&
    (conv.autoPad === 'NOTSET'
      ? conv.pads.some(Boolean)
      : conv.autoPad !== 'VALID' && conv.kernel.some((size) => size > 1))
  );
}

export const centring: Transform<typeof schema, { centres: Float32Array }> = {
  name: 'centring',
  schema,
  fields: {
    centring: {
      value: 'true|false',
      meaning: 'subtracts each input channel’s mean, and adds its product to the bias',
      detail: 'A convolution that pads cannot be centred.',
      control: { kind: 'switch', label: 'Centring' },
    },
  },
  off: { centring: false },
  key: (settings, layer) => (settings.centring && !isPadded(layer)) || null,
  note: (settings, layer) => settings.centring && isPadded(layer) && 'not centred: it pads its input',
  choose: (_, site) => ({ centres: (site.centres = Float32Array.from(site.moments()[0])) }),
  isIn: ({ centres }) => !!centres,
  apply({ centres }, values, { length, inner }) {
    const result = new Float32Array(values.length);
    for (let at = 0; at < values.length;) {
      if (inner === 1) for (let c = 0; c < length; c++, at++) result[at] = values[at] - centres[c];
      else
        for (let c = 0; c < length; c++)
          for (const end = at + inner; at < end; at++) result[at] = values[at] - centres[c];
    }
    return result;
  },
  absorb({ centres }, absorbing) {
    const { layer, order, weights, bias } = absorbing;
    const sums = bias ? Float64Array.from(bias) : new Float64Array(weights.length / layer.inputs);
    forEachRun(layer, weights, order, (run, channel, column) => {
      for (let i = 0; i < run.length; i++) sums[column + i] += centres[channel] * run[i];
    });
    absorbing.bias = Float32Array.from(sums);
  },
  write: ({ centres }, x, { node, channels }) => node('Sub', [x, byChannel(centres, channels)]),
  arrays: ({ centres }) => ({ input_centres: centres }),
  valuesAChannel: 1,
};
