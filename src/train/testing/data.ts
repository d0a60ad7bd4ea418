import { gaussianArray, seededRandom } from '../../base/random';
import { floatTensor, sizeOf } from '../../base/tensor';
import { dataOptionsSchema } from '../../data/options';
import { readTrainingData, type TrainingData } from '../data';

export const file = (name: string, content: BlobPart) => ({ name, blob: new Blob([content]) });
export const OPTIONS = dataOptionsSchema.parse({});

/** Noisy copies of one pattern for each of three classes, with values from 0 to 1. */
export function patterns(dims: number[]): TrainingData {
  const random = seededRandom(1);
  const size = sizeOf(dims);
  const centres = gaussianArray(3 * size, random);
  const examples = (count: number) => {
    const labels = Int32Array.from({ length: count }, (_, i) => i % 3);
    const values = gaussianArray(count * size, random).map((noise, at) =>
      Math.min(1, Math.max(0, 0.3 + 0.3 * centres[at % (3 * size)] + 0.2 * noise)),
    );
    return { inputs: floatTensor(values, [count, ...dims]), labels };
  };
  return {
    name: 'patterns',
    kind: 'labelled',
    dims,
    classes: 3,
    train: examples(300),
    heldOut: examples(60),
    notes: [],
  };
}

export function verse(): Promise<TrainingData> {
  const text = 'the tide comes in, the tide goes out, and the boats come home at night.\n'.repeat(20);
  return readTrainingData({ train: [file('verse.txt', text)] }, OPTIONS);
}
