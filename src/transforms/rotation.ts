// The orthonormal Hadamard transform, in Sylvester's order, of each block of channels and of their weights.
// Ashkboos et al., "QuaRot: Outlier-Free 4-Bit Inference in Rotated LLMs", 2024.
import { z } from 'zod';
import { floatTensor } from '../base/tensor';
import { rotated, rotationSize } from '../methods/in-pieces';
import { inBlocks } from '../model/channels';
import { groupChannels } from '../model/rows';
import type { Layer } from '../model/types';
import { formatOf } from '../numerics/formats';
import { hadamardMatrix } from '../numerics/hadamard';
import type { Settings, Transform } from './types';

/** BBQ and QuEST include a rotation; this is its size unless the recipe gives one. */
const IMPLIED = 128;

const schema = {
  hadamard: z
    .int()
    .min(1)
    .max(1024)
    .refine((size) => (size & (size - 1)) === 0, 'must be a power of two')
    .nullable()
    .default(null),
};

/** The largest Hadamard block that is wanted; 1 for no rotation. */
export function wantedRotation({ hadamard, weights, activations }: Settings<typeof schema>): number {
  const implied = [weights, activations].some((name) => formatOf(name)?.scale.kind === 'rms');
  return hadamard ?? (implied ? IMPLIED : 1);
}

/** The largest power of two up to the wanted size that divides the channels of a convolution group. */
export function rotationOf(layer: Layer, settings: Settings<typeof schema>): number {
  return rotationSize(groupChannels(layer), wantedRotation(settings));
}

export const rotation: Transform<typeof schema, { hadamard: number }> = {
  name: 'hadamard',
  schema,
  fields: {
    hadamard: {
      value: 'size',
      meaning: 'rotates inputs and weights alike, in blocks of up to this power of two',
      unset: 'no rotation, or 128 for BBQ and QuEST',
      detail: 'That spreads outliers and keeps the product.',
      control: { kind: 'number', label: 'Hadamard block' },
    },
  },
  off: { hadamard: 1 },
  key: (settings, layer) => (rotationOf(layer, settings) > 1 ? rotationOf(layer, settings) : null),
  note(settings, layer) {
    const [size, wanted] = [rotationOf(layer, settings), wantedRotation(settings)];
    const outcome = size === 1 ? 'not rotated' : `rotated in blocks of ${size}`;
    const where = layer.groups > 1 ? ' in each group' : '';
    return (
      size < wanted && `${outcome}: ${wanted} does not divide its channel count of ${groupChannels(layer)}${where}`
    );
  },
  choose: (settings, { layers }) => ({ hadamard: rotationOf(layers[0], settings) }),
  isIn: ({ hadamard = 1 }) => hadamard > 1,
  apply: ({ hadamard }, values, axis, backend) => rotated(backend, values, { ...axis, block: hadamard }),
  async absorb({ hadamard }, absorbing, backend) {
    const { layer, order, weights } = absorbing;
    const length = groupChannels(layer);
    const inner = weights.length / (order === 'channels-last' ? layer.inputs : length);
    absorbing.weights = await rotated(backend, weights, { length, inner, block: hadamard });
  },
  write({ hadamard }, x, { node, channels, shared }) {
    const matrix = shared(`hadamard_${hadamard}`, () => floatTensor(hadamardMatrix(hadamard), [hadamard, hadamard]));
    return inBlocks(node, x, channels, hadamard, (blocks, inside) =>
      node('MatMul', inside === -1 ? [blocks, matrix] : [matrix, blocks]),
    );
  },
  arrays: () => ({}),
  valuesAChannel: 0,
};
