import { discard } from './memory';

interface Typed<Type extends string, Data> {
  type: Type;
  dims: readonly number[];
  /** Row-major. */
  data: Data;
  /** Set where reading `data` takes time, and perhaps the disk. `forget` frees what was read. */
  lazy?: { forget(): void };
}

export type FloatTensor = Typed<'float32', Float32Array>;

/** A tensor in host memory. The type names are ONNX Runtime's. */
export type Tensor =
  | FloatTensor
  | Typed<'float64', Float64Array>
  | Typed<'int64', BigInt64Array>
  | Typed<'uint64', BigUint64Array>
  | Typed<'int32', Int32Array>
  | Typed<'uint32', Uint32Array>
  | Typed<'int16', Int16Array>
  | Typed<'uint16', Uint16Array>
  | Typed<'int8', Int8Array>
  | Typed<'uint8', Uint8Array>
  | Typed<'bool', Uint8Array>;

export type TensorType = Tensor['type'];

/** Tensors by name: a model's inputs for one batch, or its outputs. */
export type Tensors = Record<string, Tensor>;

export function sizeOf(dims: readonly number[]): number {
  return dims.reduce((product, dim) => product * dim, 1);
}

/** NumPy's own limit. */
export const MAX_RANK = 64;
const MAX_ELEMENTS = 2 ** 40;

/** Whether a shape from a file is one that an array can have. A zero does not excuse the other dimensions. */
export function isSoundShape(dims: readonly number[]): boolean {
  const areCounts = dims.length <= MAX_RANK && dims.every((dim) => Number.isInteger(dim) && dim >= 0);
  return areCounts && sizeOf(dims.filter(Boolean)) <= MAX_ELEMENTS;
}

export function floatTensor(data: Float32Array, dims: readonly number[]): FloatTensor {
  return { type: 'float32', dims, data };
}

/** A tensor whose data is made when it is first used. Spreading it would use it. */
export function lazyTensor(type: TensorType, dims: readonly number[], make: () => Tensor['data']): Tensor {
  let data: Tensor['data'] | undefined;
  return {
    type,
    dims,
    get data() {
      return (data ??= make());
    },
    lazy: {
      forget() {
        if (data) discard(data);
        data = undefined;
      },
    },
  } as Tensor;
}
