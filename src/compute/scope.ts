import { InputError } from '../base/errors';
import type { Backend, Storage } from './backend';
import type { Matrix } from './matrix';

/** Rows are padded to whole SIMD vectors, so column-parallel kernels need no scalar tail. */
function strideFor(cols: number): number {
  return Math.ceil(cols / 4) * 4;
}

/** Owns device memory and frees it all at once. */
export class Scope {
  private owned: Storage[] = [];

  constructor(readonly backend: Backend) {}

  get bytes(): number {
    return this.owned.reduce((sum, { words }) => sum + 4 * words, 0);
  }

  zeros(rows: number, cols: number): Matrix {
    return this.create(rows, cols);
  }

  upload(data: Float32Array | Int32Array, rows = 1, cols = data.length / rows): Matrix {
    const stride = strideFor(cols);
    if (stride === cols) return this.create(rows, cols, data);
    const padded = data instanceof Int32Array ? new Int32Array(rows * stride) : new Float32Array(rows * stride);
    for (let i = 0; i < rows; i++) padded.set(data.subarray(i * cols, (i + 1) * cols), i * stride);
    return this.create(rows, cols, padded);
  }

  release(): void {
    for (const storage of this.owned) this.backend.release(storage);
    this.owned = [];
  }

  private create(rows: number, cols: number, data?: Float32Array | Int32Array): Matrix {
    const { backend } = this;
    const rowStride = strideFor(cols);
    if (rows * rowStride > backend.maxWords) {
      const limit = Math.floor(backend.maxWords / 2 ** 18);
      throw new InputError(`a ${rows} × ${cols} matrix is beyond the ${backend.kind} backend's limit of ${limit} MiB`);
    }
    const storage = backend.allocate(Math.max(4, rows * rowStride), data);
    this.owned.push(storage);
    return { backend, storage, offset: 0, rows, cols, rowStride, colStride: 1 };
  }
}

/** Runs `work` with scratch memory that lasts until it returns, or until the promise that it returns settles. */
export function withScope<T>(backend: Backend, work: (scope: Scope) => T): T {
  const scope = new Scope(backend);
  let pending = false;
  try {
    const result = work(scope);
    if (!(result instanceof Promise)) return result;
    pending = true;
    return result.finally(() => scope.release()) as T;
  } finally {
    if (!pending) scope.release();
  }
}

/** Reads a view whose rows are contiguous and ascending. */
export async function downloadInts(m: Matrix): Promise<Int32Array<ArrayBuffer>> {
  const words = new Int32Array(await m.backend.read(m.storage, m.offset, (m.rows - 1) * m.rowStride + m.cols));
  if (m.rows === 1 || m.rowStride === m.cols) return words;
  const packed = new Int32Array(m.rows * m.cols);
  for (let i = 0; i < m.rows; i++) packed.set(words.subarray(i * m.rowStride, i * m.rowStride + m.cols), i * m.cols);
  return packed;
}

export async function download(m: Matrix): Promise<Float32Array<ArrayBuffer>> {
  return new Float32Array((await downloadInts(m)).buffer);
}
