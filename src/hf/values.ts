import { InputError } from '../base/errors';
import { readBytes } from '../base/files';
import { checkpoint, type Job } from '../base/job';
import { sizeOf } from '../base/tensor';
import { fromBfloat16, fromFloat16 } from '../onnx/half';
import type { StoredTensor } from './safetensors';

/** An ONNX file cannot pass 2 GiB, and the graph needs some of that. */
export const MAX_FLOAT_BYTES = 1.9e9;

const SLICE_VALUES = 2 ** 18;

const DECODERS: Record<string, (buffer: ArrayBuffer) => Float32Array> = {
  F32: (buffer) => new Float32Array(buffer),
  F64: (buffer) => new Float32Array(new Float64Array(buffer)),
  F16: (buffer) => fromFloat16(new Uint16Array(buffer)),
  BF16: (buffer) => fromBfloat16(new Uint16Array(buffer)),
};

export function isFloat({ dtype }: StoredTensor): boolean {
  return Object.hasOwn(DECODERS, dtype);
}

export function tensorFault({ file, name }: StoredTensor, cause: string): InputError {
  return new InputError(`${file.name}: tensor ${JSON.stringify(name)} ${cause}`);
}

export function checkFloatSize(source: string, tensors: { dims: readonly number[] }[]): void {
  const bytes = 4 * tensors.reduce((sum, { dims }) => sum + sizeOf(dims), 0);
  if (bytes <= MAX_FLOAT_BYTES) return;
  const size = Math.ceil(bytes / 1e7) / 100;
  throw new InputError(`${source}: its weights take ${size} GB as float32; the limit is ${MAX_FLOAT_BYTES / 1e9} GB`);
}

/** Whole rows at a time, about a megabyte of them, each slice with the index of its first value. */
async function* slices(tensor: StoredTensor, job: Job): AsyncGenerator<[Float32Array, number]> {
  const total = sizeOf(tensor.dims);
  const row = sizeOf(tensor.dims.slice(1));
  const step = row * Math.ceil(SLICE_VALUES / row);
  const width = (tensor.end - tensor.start) / total;
  for (let at = 0; at < total; at += step) {
    await checkpoint(job);
    const start = tensor.start + at * width;
    const { buffer } = await readBytes(tensor.file, start, Math.min(tensor.end, start + step * width));
    yield [DECODERS[tensor.dtype](buffer), at];
  }
}

/** The index of the first NaN or infinity, or -1. */
export function firstNonFinite(values: Float32Array): number {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return i;
  return -1;
}

function placeTransposed(target: Float32Array, slice: Float32Array, firstRow: number, [rows, columns]: number[]): void {
  for (let column = 0; column < columns; column++) {
    let to = column * rows + firstRow;
    for (let from = column; from < slice.length; from += columns) target[to++] = slice[from];
  }
}

/** A float tensor as float32. A matrix is transposed on the way, so it is never held twice. */
export async function readValues(tensor: StoredTensor, transpose: boolean, job: Job): Promise<Float32Array> {
  const values = new Float32Array(sizeOf(tensor.dims));
  for await (const [slice, at] of slices(tensor, job)) {
    const bad = firstNonFinite(slice);
    if (bad >= 0) throw tensorFault(tensor, `holds ${slice[bad]} at index ${at + bad}`);
    if (transpose) placeTransposed(values, slice, at / tensor.dims[1], tensor.dims);
    else values.set(slice, at);
  }
  return values;
}

export async function holdsValues(tensor: StoredTensor, values: Float32Array, job: Job): Promise<boolean> {
  for await (const [slice, at] of slices(tensor, job)) {
    for (let i = 0; i < slice.length; i++) if (slice[i] !== values[at + i]) return false;
  }
  return true;
}
