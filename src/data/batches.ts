import { InputError } from '../base/errors';
import { sizeOf, type Tensor, type Tensors } from '../base/tensor';
import type { Model } from '../model/types';
import type { ValueSpec } from '../onnx/types';
import { castFinite, sliceRows } from './arrays';
import { auxiliaryRole, fillInputs, fillNotes, fixedBatch } from './fill';
import { plainCount, shapeText } from './messages';
import type { Batch, Dataset, Samples } from './types';

// A batch is short work, so that progress moves and a cancellation is felt.
export const BATCH_TOKENS = 1024;
const BATCH_VALUES = 32 * 3 * 32 * 32;
const BATCH_IMAGES = 32;
const BATCH_ROWS = 256;

export function shapeFits({ dims }: Tensor, input: ValueSpec): boolean {
  const wanted = input.dims ?? dims;
  return (
    dims.length > 0 &&
    dims.length === wanted.length &&
    wanted.every((dim, axis) => axis === 0 || typeof dim !== 'number' || dim === dims[axis])
  );
}

/** The array in the input's type. Refuses a wrong shape, and values that are not finite or do not fit. */
export function fitInput(array: Tensor, input: ValueSpec, source: string): Tensor {
  const shape = shapeText(array.dims);
  if (!shapeFits(array, input)) {
    const wanted = shapeText(input.dims ?? ['samples']);
    throw new InputError(`${source} has shape ${shape}, but input "${input.name}" takes ${wanted}`);
  }
  if (array.data.length === 0) throw new InputError(`${source} is empty: its shape is ${shape}`);
  return castFinite(array, input.type, source);
}

function shortBatch({ type, dims }: Tensor): number {
  const values = sizeOf(dims.slice(1));
  const isTokens = /^int(32|64)$/.test(type) && dims.length === 2;
  const samples = Math.floor((isTokens ? BATCH_TOKENS : BATCH_VALUES) / values);
  return Math.max(1, Math.min(samples, dims.length > 2 ? BATCH_IMAGES : BATCH_ROWS));
}

/** Cuts samples that fit the model into batches, and fills in the inputs that they lack. */
export function toDataset(samples: Samples, model: Model): Dataset {
  const { name, inputs, labels, targets } = samples;
  const fixed = fixedBatch(model);
  const dropped = samples.count % (fixed ?? 1);
  const count = samples.count - dropped;
  const exactly = `the model takes batches of exactly ${fixed}`;
  if (count === 0) throw new InputError(`${name}: has ${plainCount(samples.count, 'sample')}, but ${exactly}`);

  // Some decoders that read an encoder's states declare an open batch axis, yet only broadcast rightly for one sample.
  const readsEncoder = model.inputs.some((input) => auxiliaryRole(input) === 'encoded');
  const size = fixed ?? (readsEncoder ? 1 : Math.min(...Object.values(inputs).map(shortBatch)));
  const batches: Batch[] = [];
  for (let from = 0; from < count; from += size) {
    const to = Math.min(count, from + size);
    const given: Tensors = Object.fromEntries(
      Object.entries(inputs).map(([input, tensor]) => [input, sliceRows(tensor, from, to)]),
    );
    batches.push({
      inputs: fillInputs(model, given, from, Math.ceil(count / size)),
      count: to - from,
      labels: labels?.slice(from, to) ?? null,
      ...(targets && { targets: sliceRows(targets, from, to) }),
    });
  }
  const notes = [...samples.notes, ...fillNotes(model, inputs)];
  if (dropped > 0) notes.push(`${name}: dropped the last ${plainCount(dropped, 'sample')}, as ${exactly}.`);
  return { name, count, batches, notes };
}
