// Flips the signs of random channels before a rotation, which makes it the randomized Hadamard transform. Without that,
// whatever all channels share, as they do after a GELU, lands on one output of each block.
// Tseng et al., "QuIP#: Even Better LLM Quantization with Hadamard Incoherence and Lattice Codebooks", 2024.
import { z } from 'zod';
import { seededRandom } from '../base/random';
import { dividedByChannel } from '../compute/host/scans';
import { channelsOf } from '../model/channels';
import { rotation } from './rotation';
import { byChannel, forEachRun } from './site';
import type { Transform } from './types';

const schema = { ...rotation.schema, randomSigns: z.boolean().default(false) };

export const signs: Transform<typeof schema, { signs: Float32Array }> = {
  name: 'signs',
  schema,
  fields: {
    ...rotation.fields,
    randomSigns: {
      value: 'true|false',
      meaning: 'flips the signs of a fixed random half of the channels before they are rotated',
      detail: 'Large blocks need it.',
      control: { kind: 'switch', label: 'Random signs' },
    },
  },
  off: { randomSigns: false },
  key: (settings, layer) => (settings.randomSigns && rotation.key(settings, layer) !== null) || null,
  choose(_, { layers }) {
    const random = seededRandom(0);
    return { signs: new Float32Array(channelsOf(layers[0]).count).map(() => (random() < 0.5 ? -1 : 1)) };
  },
  isIn: (part) => !!part.signs,
  apply: (part, values, axis) => dividedByChannel(values, part.signs, axis),
  absorb(part, { layer, order, weights }) {
    forEachRun(layer, weights, order, (run, channel) => {
      for (let i = 0; i < run.length; i++) run[i] *= part.signs[channel];
    });
  },
  write: (part, x, { node, channels }) => node('Mul', [x, byChannel(part.signs, channels)]),
  arrays: (part) => ({ input_signs: part.signs }),
  valuesAChannel: 1,
};
