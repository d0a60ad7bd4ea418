import { InputError } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';
import { sizeOf, type Tensor, type Tensors } from '../base/tensor';
import type { Model, ValueSpec } from '../model/types';
import { castFinite, sliceRows } from './arrays';
import { isNpy, readNpy } from './npy';
import { readNpz } from './npz';
import type { Batch, Dataset } from './types';

const LABELS = 'labels';

// A batch is short work, so that progress moves and a cancellation is felt.
const BATCH_TOKENS = 1024;
const BATCH_VALUES = 32 * 3 * 32 * 32;
const BATCH_IMAGES = 32;
const BATCH_ROWS = 256;

function shapeText(dims: readonly (number | string | null)[]): string {
  return `[${dims.map((dim) => dim ?? '?').join(', ')}]`;
}

async function readArrays(file: SourceFile): Promise<Tensors> {
  if (!isNpy(await readBytes(file, 0, 8))) return readNpz(file);
  return { array: readNpy(await readBytes(file), file.name) };
}

/** The name of the array that feeds `input`: its namesake, or the only candidate for a model's only input. */
function arrayFor(input: ValueSpec, model: Model, arrays: Tensors, fileName: string): string {
  if (Object.hasOwn(arrays, input.name)) return input.name;
  const names = Object.keys(arrays);
  const candidates = names.filter((name) => name !== LABELS);
  if (model.inputs.length === 1 && candidates.length === 1) return candidates[0];
  throw new InputError(`${fileName}: no array is named after the input "${input.name}"; found ${names.join(', ')}`);
}

function checkShape({ dims }: Tensor, input: ValueSpec, source: string): void {
  const wanted = input.dims ?? ['samples', ...dims.slice(1)];
  const fits =
    dims.length > 0 &&
    dims.length === wanted.length &&
    wanted.every((dim, axis) => axis === 0 || typeof dim !== 'number' || dim === dims[axis]);
  if (!fits) {
    throw new InputError(
      `${source} has shape ${shapeText(dims)}, but input "${input.name}" takes ${shapeText(wanted)}`,
    );
  }
  if (sizeOf(dims) === 0) throw new InputError(`${source} is empty: its shape is ${shapeText(dims)}`);
}

function shortBatch({ type, dims }: Tensor): number {
  const values = sizeOf(dims.slice(1));
  const isTokens = /^int(32|64)$/.test(type) && dims.length === 2;
  const samples = Math.floor((isTokens ? BATCH_TOKENS : BATCH_VALUES) / values);
  return Math.max(1, Math.min(samples, dims.length > 2 ? BATCH_IMAGES : BATCH_ROWS));
}

function batchSize(model: Model, inputs: Tensor[], count: number, fileName: string): number {
  const fixed = model.inputs.map((input) => input.dims?.[0]).find((dim) => typeof dim === 'number' && dim > 0);
  if (typeof fixed !== 'number') return Math.min(...inputs.map(shortBatch));
  if (count % fixed !== 0) {
    throw new InputError(`${fileName}: has ${count} samples, but the model takes batches of exactly ${fixed}`);
  }
  return fixed;
}

function readLabels(tensor: Tensor, count: number, fileName: string): Int32Array {
  const source = `${fileName}: "${LABELS}"`;
  if (tensor.dims[0] !== count || tensor.data.length !== count) {
    throw new InputError(`${source} has shape ${shapeText(tensor.dims)}, but one class for each sample is [${count}]`);
  }
  const labels = castFinite(tensor, 'int32', source).data as Int32Array;
  const negative = labels.find((label) => label < 0);
  if (negative !== undefined) throw new InputError(`${source} holds ${negative}; classes count from 0`);
  return labels;
}

/** Reads a .npz or .npy file whose first axis counts samples, checks it against the model, and cuts it into batches. */
export async function loadDataset(file: SourceFile, model: Model): Promise<Dataset> {
  if (model.inputs.length === 0) throw new InputError(`${model.name}: the model has no input to feed`);
  const arrays = await readArrays(file);
  const inputs = model.inputs.map((input) => {
    const name = arrayFor(input, model, arrays, file.name);
    const source = `${file.name}: "${name}"`;
    checkShape(arrays[name], input, source);
    return castFinite(arrays[name], input.type, source);
  });

  const count = inputs[0].dims[0];
  if (inputs.some(({ dims }) => dims[0] !== count)) {
    const counts = model.inputs.map(({ name }, i) => `"${name}" has ${inputs[i].dims[0]}`);
    throw new InputError(`${file.name}: the arrays hold different numbers of samples: ${counts.join(', ')}`);
  }
  const hasLabels = Object.hasOwn(arrays, LABELS) && !model.inputs.some(({ name }) => name === LABELS);
  const labels = hasLabels ? readLabels(arrays[LABELS], count, file.name) : null;

  const size = batchSize(model, inputs, count, file.name);
  const batches: Batch[] = [];
  for (let from = 0; from < count; from += size) {
    const to = Math.min(count, from + size);
    batches.push({
      inputs: Object.fromEntries(model.inputs.map(({ name }, i) => [name, sliceRows(inputs[i], from, to)])),
      count: to - from,
      labels: labels?.slice(from, to) ?? null,
    });
  }
  return { name: file.name, count, batches };
}
