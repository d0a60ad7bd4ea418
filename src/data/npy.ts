import { InputError } from '../base/errors';
import { NPY_MAGIC, NPY_TYPES } from '../base/numpy';
import { floatTensor, isSoundShape, sizeOf, type Tensor, type TensorType } from '../base/tensor';
import { fromFloat16 } from '../onnx/half';
import { ARRAYS, tensorOver } from './arrays';

/** Far more header than a plain array needs. */
const MAX_HEADER_BYTES = 2 ** 16;

const HALF = 'f2';

/** A sound array of something else than plain numbers. */
export class NotNumbers extends InputError {}

interface Header {
  descr: string;
  fortranOrder: boolean;
  dims: number[];
  /** Where the values start. */
  offset: number;
}

export function isNpy(bytes: Uint8Array): boolean {
  return NPY_MAGIC.every((byte, i) => bytes[i] === byte);
}

function readHeader(bytes: Uint8Array, name: string): Header {
  if (!isNpy(bytes)) throw new InputError(`${name}: not a NumPy array`);
  if (bytes.length < 12) throw new InputError(`${name}: the file ends inside its header`);
  const version = bytes[6];
  if (version < 1 || version > 3) throw new InputError(`${name}: .npy version ${version} is not supported`);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const start = version === 1 ? 10 : 12;
  const offset = start + (version === 1 ? view.getUint16(8, true) : view.getUint32(8, true));
  if (offset > bytes.length) throw new InputError(`${name}: the file ends inside its header`);
  if (offset - start > MAX_HEADER_BYTES) throw new InputError(`${name}: the array's header is over 64 KiB long`);

  const text = new TextDecoder().decode(bytes.subarray(start, offset));
  if (/['"]descr['"]\s*:\s*\[/.test(text)) throw new NotNumbers(`${name}: holds records; save plain numeric arrays`);
  const descr = /['"]descr['"]\s*:\s*['"]([^'"\s]+)['"]/.exec(text);
  const order = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(text);
  // Python 2 wrote an L after long integers.
  const shape = /['"]shape['"]\s*:\s*\(([\d\s,L]*)\)/.exec(text);
  if (!descr || !order || !shape) throw new InputError(`${name}: the array's header is damaged`);
  const dims = (shape[1].match(/\d+/g) ?? []).map(Number);
  if (!isSoundShape(dims)) throw new InputError(`${name}: no array can have the shape [${dims.join(', ')}]`);
  return { descr: descr[1], fortranOrder: order[1] === 'True', dims, offset };
}

/** Column-major items of `width` bytes, in row-major order. */
function toRowMajor(bytes: Uint8Array, dims: number[], width: number): Uint8Array<ArrayBuffer> {
  const result = new Uint8Array(bytes.length);
  const strides = dims.map((_, axis) => sizeOf(dims.slice(axis + 1)) * width);
  for (let item = 0; item * width < bytes.length; item++) {
    let to = 0;
    for (let axis = 0, rest = item; axis < dims.length; rest = Math.floor(rest / dims[axis++])) {
      to += (rest % dims[axis]) * strides[axis];
    }
    for (let byte = 0; byte < width; byte++) result[to + byte] = bytes[item * width + byte];
  }
  return result;
}

/** Reads a .npy file of either order and endianness. float16 is widened to float32. `name` appears in errors. */
export function readNpy(bytes: Uint8Array, name: string): Tensor {
  const { descr, fortranOrder, dims, offset } = readHeader(bytes, name);
  const code = descr.replace(/^[<>|=]/, '');
  const type =
    code === HALF ? 'uint16' : (Object.keys(NPY_TYPES) as TensorType[]).find((key) => NPY_TYPES[key] === code);
  if (!type) {
    const kind = { O: 'pickled Python objects', U: 'text', S: 'text', c: 'complex numbers' }[code[0]];
    throw new NotNumbers(`${name}: holds ${kind ?? `values of type ${descr}`}; save plain numeric arrays`);
  }
  const width = ARRAYS[type].BYTES_PER_ELEMENT;
  const length = sizeOf(dims) * width;
  const stored = bytes.subarray(offset);
  if (stored.length !== length) {
    const cause = stored.length < length ? 'truncated' : 'longer than its header says';
    throw new InputError(`${name}: ${cause}: shape [${dims.join(', ')}] needs ${length} bytes, found ${stored.length}`);
  }

  // A copy either way: typed arrays need alignment, and the caller's bytes stay as they are.
  const raw = fortranOrder ? toRowMajor(stored, dims, width) : new Uint8Array(stored);
  if (descr.startsWith('>')) for (let at = 0; at < length; at += width) raw.subarray(at, at + width).reverse();
  if (code !== HALF) return tensorOver(type, dims, raw.buffer);
  return floatTensor(fromFloat16(new Uint16Array(raw.buffer)), dims);
}
