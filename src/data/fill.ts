import { InputError } from '../base/errors';
import { gaussian, seededRandom } from '../base/random';
import { sizeOf, type Tensor, type Tensors } from '../base/tensor';
import { listed } from '../base/wording';
import type { Model } from '../model/types';
import type { ValueSpec } from '../onnx/types';
import { ARRAYS, tabulate, zeros } from './arrays';
import { plainCount, shapeText } from './messages';

/** Inputs that go with the samples rather than being samples: how exporters name them, and what they are given. */
const AUXILIARY_INPUTS = {
  branch: { name: /^use_cache(_branch)?$/, ranks: [0, 1], value: 'false' },
  past: { name: /^past(?!_values)([_.]|$)|^(key|value)_cache/, ranks: [3, 4, 5], value: 'an empty cache' },
  mask: { name: /(^|_)mask(:0)?$/, ranks: [2], value: 'ones' },
  positions: { name: /position_ids|^cache_position$/, ranks: [1, 2], value: 'positions from 0' },
  types: { name: /token_type|segment_ids/, ranks: [2], value: 'zeros' },
  decoderIds: { name: /^decoder_input_ids$/, ranks: [2], value: 'the tokens, shifted right behind token 0' },
  encoded: { name: /^encoder_(hidden_states|outputs?)$/, ranks: [3], value: 'random values, for want of the encoder' },
};
type AuxiliaryRole = keyof typeof AUXILIARY_INPUTS;

/** Decoder tokens for a model whose samples are not tokens, such as sound. */
const DECODER_LENGTH = 8;
/** In all the batches of a data set. The model's file states the shapes, and can state any. */
const MAX_FILLED_BYTES = 2 ** 31;

export function auxiliaryRole({ name, dims }: ValueSpec): AuxiliaryRole | undefined {
  return (Object.keys(AUXILIARY_INPUTS) as AuxiliaryRole[]).find(
    (key) => AUXILIARY_INPUTS[key].name.test(name) && AUXILIARY_INPUTS[key].ranks.includes(dims?.length ?? 2),
  );
}

/** The inputs that only data can give. There is always one, unless the model has no inputs. */
export function mainInputs({ inputs }: Model): ValueSpec[] {
  const main = inputs.filter((input) => !auxiliaryRole(input));
  if (main.length > 0) return main;
  const ids = inputs.filter((input) => auxiliaryRole(input) === 'decoderIds');
  return ids.length > 0 ? ids : inputs.slice(0, 1);
}

/** The number of samples that the model takes at once, if it is fixed. */
export function fixedBatch(model: Model): number | null {
  const firsts = mainInputs(model).map(({ dims }) => dims?.[0]);
  return firsts.find((dim): dim is number => typeof dim === 'number' && dim > 0) ?? null;
}

/** `sizes` holds the symbols that the given inputs settle, and `main` is the first of those inputs. */
function shapeFor(input: ValueSpec, sizes: Map<string, number>, main: Tensor, mainName: unknown): number[] {
  const [batch, length = 1] = main.dims;
  const role = auxiliaryRole(input);
  const dims = input.dims ?? [null, null];
  if (role === 'past') {
    // Keys and values may be stacked in front of the batch axis. The open axis that remains counts past tokens.
    const named = dims.findIndex((dim) => typeof dim === 'string' && (dim === mainName || /batch/i.test(dim)));
    const batchAxis = named >= 0 ? named : dims.length - 4 > 0 ? 1 : 0;
    return dims.map((dim, axis) => (typeof dim === 'number' ? dim : axis === batchAxis ? batch : 0));
  }
  const ofDecoder = input.name.startsWith('decoder_') && main.dims.length !== 2;
  return dims.map((dim, axis) => {
    if (typeof dim === 'number') return dim;
    if (role === 'branch') return 1;
    if (axis === 0 && dims.length > 1) return batch;
    return sizes.get(dim ?? '') ?? (ofDecoder ? DECODER_LENGTH : length);
  });
}

function valueFor(input: ValueSpec, dims: number[], main: Tensor, mask: Tensor | undefined, seed: number): Tensor {
  const length = dims.at(-1) ?? 1;
  const make = (valueAt: (index: number) => number): Tensor => tabulate(input.type, dims, valueAt);
  const likeMain = main.dims.length === 2 && main.dims[1] === length;
  switch (auxiliaryRole(input)) {
    case 'mask': {
      // A mask of a fixed size that exceeds the tokens also covers a cache of a fixed size, which holds nothing.
      const cached = input.name === 'attention_mask' && main.dims.length === 2 ? length - main.dims[1] : 0;
      return make((i) => Number(i % length >= cached));
    }
    case 'positions': {
      let next = 0;
      return make((i) => {
        if (i % length === 0) next = 0;
        const isPadding = dims.length === 2 && mask?.dims[1] === length && Number(mask.data[i]) === 0;
        return isPadding ? 0 : next++;
      });
    }
    case 'decoderIds':
      return make((i) => (likeMain && main.type.includes('int') && i % length > 0 ? Number(main.data[i - 1]) : 0));
    case 'encoded': {
      const random = seededRandom(seed);
      return make(() => gaussian(random));
    }
    default:
      return zeros(input.type, dims);
  }
}

/** All the model's inputs for one batch, in the model's order. `batches` is how many like it there will be. */
export function fillInputs(model: Model, given: Tensors, seed: number, batches = 1): Tensors {
  const sizes = new Map<string, number>();
  for (const { name, dims } of model.inputs.filter((input) => Object.hasOwn(given, input.name))) {
    dims?.forEach((dim, axis) => typeof dim === 'string' && sizes.set(dim, given[name].dims[axis]));
  }
  const [first] = mainInputs(model);
  const main = given[first.name];
  const shapeOf = (input: ValueSpec): number[] => shapeFor(input, sizes, main, first.dims?.[0]);
  let bytes = 0;
  for (const input of model.inputs.filter(({ name }) => !Object.hasOwn(given, name))) {
    bytes += batches * sizeOf(shapeOf(input)) * ARRAYS[input.type].BYTES_PER_ELEMENT;
    if (bytes <= MAX_FILLED_BYTES) continue;
    throw new InputError(
      `${model.name}: input "${input.name}", of shape ${shapeText(shapeOf(input))}, is too large to fill in for ${plainCount(batches, 'run')}`,
    );
  }
  const filled = (input: ValueSpec): Tensor => valueFor(input, shapeOf(input), main, given.attention_mask, seed);
  return Object.fromEntries(
    model.inputs.map((input) => [input.name, Object.hasOwn(given, input.name) ? given[input.name] : filled(input)]),
  );
}

export function fillNotes(model: Model, given: Tensors): string[] {
  const missing = model.inputs.filter(({ name }) => !Object.hasOwn(given, name));
  const clauses = Object.entries(AUXILIARY_INPUTS).flatMap(([key, { value }]) => {
    const names = missing.filter((input) => auxiliaryRole(input) === key).map(({ name }) => name);
    return names.length === 0
      ? []
      : [`${names.length > 2 ? `${names[0]} to ${names.at(-1)}` : listed(names)} (${value})`];
  });
  return clauses.length > 0 ? [`Inputs filled in: ${clauses.join('; ')}.`] : [];
}
