import { InputError } from '../base/errors';
import { yieldOrCancel, type Job } from '../base/job';
import { gaussian, seededRandom, type Random } from '../base/random';
import { sizeOf, type Tensor } from '../base/tensor';
import type { Model } from '../model/types';
import type { ValueSpec } from '../onnx/types';
import { tabulate } from './arrays';
import { mainInputs } from './fill';
import type { DataOptions } from './options';
import { capsFor, WINDOW_CAPS } from './split';
import type { Parts, Samples } from './types';
import { openLength, vocabularySize } from './vocabulary';

const IMAGE_SIDE = 224;
const MOST_SAMPLES = 256;
const FEWEST_SAMPLES = 2;
/** Values in each part. A bare matrix costs one product, so it can have more than a network. */
const NETWORK_VALUES = 2 ** 19;
const MATRIX_VALUES = 2 ** 24;
const MAX_VALUES = 2 ** 28;

const NOTE = 'The inputs are synthetic: random values, not data. Ranges and metrics say little about real use.';

/** One sample's shape, with a usual size for each open dimension. */
function sampleShape(input: ValueSpec, model: Model, options: DataOptions): number[] {
  if (!input.dims?.length) {
    throw new InputError(`${model.name}: input "${input.name}" has no axis of samples, so it cannot be made up`);
  }
  const dims = input.dims.slice(1);
  const reader = model.layers.find((layer) => layer.input === input.name && layer.op !== 'Gather');
  const channels = reader?.op === 'Conv' ? reader.weightDims[1] * reader.groups : null;
  const last = dims.at(-1);
  const channelAxis = options.layout === 'nhwc' || (!channels && typeof last === 'number' && last <= 4) ? 2 : 0;
  return dims.map((dim, axis) => {
    if (typeof dim === 'number') return dim;
    if (channels && axis === 0) return channels;
    if (reader && !channels && axis === dims.length - 1) return reader.inputs;
    if (dims.length !== 3) return openLength(model, options);
    return axis === channelAxis
      ? 3
      : ((options.imageSize ?? model.preprocessing?.size)?.[channelAxis === 0 ? axis - 1 : axis] ?? IMAGE_SIDE);
  });
}

function randomValues(input: ValueSpec, dims: number[], model: Model, random: Random): Tensor {
  if (input.type.startsWith('float')) return tabulate(input.type, dims, () => gaussian(random));
  // 0 and 1 are valid for nearly any other use of an integer.
  const bound = vocabularySize(model, input) ?? (input.type === 'uint8' ? 256 : 2);
  const limit = { bool: 2, int8: 128, uint8: 256, int16: 2 ** 15, uint16: 2 ** 16 }[input.type as string] ?? bound;
  return tabulate(input.type, dims, () => Math.floor(random() * Math.min(bound, limit)));
}

/** Seeded random samples: standard normal floats, and token ids that the embedding has. */
export async function syntheticSamples(model: Model, options: DataOptions, job: Job): Promise<Parts> {
  const main = mainInputs(model);
  const shapes = main.map((input) => sampleShape(input, model, options));
  const values = shapes.reduce((sum, shape) => sum + sizeOf(shape), 0);
  const isTokens = main.some(({ type, dims }) => type.includes('int') && dims?.length === 2);
  const affordable = Math.floor((model.weightsOnly ? MATRIX_VALUES : NETWORK_VALUES) / values);
  const usual = Math.max(FEWEST_SAMPLES, Math.min(MOST_SAMPLES, affordable));
  const caps = capsFor(model, options, isTokens && !model.weightsOnly ? WINDOW_CAPS : [usual, usual], values);

  const parts: Samples[] = [];
  for (const count of options.split ? caps : [caps[0]]) {
    if (count * values > MAX_VALUES) {
      throw new InputError(`${model.name}: ${count} synthetic samples of ${values} values are too many to hold`);
    }
    const random = seededRandom(parts.length + 1);
    const inputs: [string, Tensor][] = [];
    for (const [i, input] of main.entries()) {
      await yieldOrCancel(job);
      inputs.push([input.name, randomValues(input, [count, ...shapes[i]], model, random)]);
    }
    parts.push({ name: 'synthetic inputs', count, inputs: Object.fromEntries(inputs), labels: null, notes: [NOTE] });
  }
  const open = main.filter(({ dims }) => dims?.slice(1).some((dim) => typeof dim !== 'number'));
  const { imageSize, layout, sequenceLength } = options;
  const guessed = open.map(({ dims }) => (dims?.length === 4 ? { imageSize, layout } : { sequenceLength }));
  return { parts, guessed: Object.assign({}, ...guessed) as Partial<DataOptions> };
}
