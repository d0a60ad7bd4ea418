import { computed, inMemory, readAll, type ByteSource } from '../base/bytes';
import { InputError } from '../base/errors';
import { discard, disposable } from '../base/memory';
import { sizeOf } from '../base/tensor';
import { fromBfloat16, fromFloat16 } from '../onnx/half';
import { placeTransposed } from '../onnx/layout';
import { LEAST_DEFERRED_BYTES } from '../onnx/read';
import { firstNonFinite } from '../onnx/scan';
import type { StoredTensor } from './safetensors';

const BAND_VALUES = 2 ** 20;

const DECODERS: Record<string, (bytes: ArrayBuffer) => Float32Array> = {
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

/** The values from `from` to `to` as float32, in memory of their own. NaN and infinity are refused. */
function decode(tensor: StoredTensor, from: number, to: number): Float32Array {
  const width = tensor.data.size / sizeOf(tensor.dims);
  const read = tensor.data.read(from * width, to * width);
  const bytes = tensor.data.resident ? read.slice() : read;
  const values = DECODERS[tensor.dtype](bytes.buffer as ArrayBuffer);
  if (values.buffer !== bytes.buffer) discard(bytes);
  const bad = firstNonFinite(values);
  if (bad >= 0) throw tensorFault(tensor, `holds ${values[bad]} at index ${from + bad}`);
  return disposable(values);
}

/** A matrix is transposed in bands of rows, so it is never held twice. */
function transposed(tensor: StoredTensor): Float32Array {
  const [rows, columns] = tensor.dims;
  const values = new Float32Array(rows * columns);
  const height = Math.ceil(BAND_VALUES / columns);
  for (let row = 0; row < rows; row += height) {
    const band = decode(tensor, row * columns, Math.min(rows, row + height) * columns);
    placeTransposed(values, band, row, rows, columns);
    discard(band);
  }
  return disposable(values);
}

/** A float tensor as the raw data of a float32 one. In a large file it stays there, in its stored type, until it is read. */
export function floatData(tensor: StoredTensor, transpose: boolean): ByteSource {
  const size = 4 * sizeOf(tensor.dims);
  const source: ByteSource = transpose
    ? computed(size, () => transposed(tensor))
    : {
        size,
        read(start, end) {
          const { buffer } = decode(tensor, Math.floor(start / 4), Math.ceil(end / 4));
          return new Uint8Array(buffer, start % 4, end - start);
        },
      };
  if (!tensor.data.resident && size >= LEAST_DEFERRED_BYTES) return source;
  // A copy, since what was read is marked as free to discard.
  return inMemory(readAll(source).slice());
}
