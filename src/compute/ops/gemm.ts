import { columnRange, rowRange, transposed, upsideDown, type Matrix } from '../matrix';

/** A long product on a GPU is cut along k first, which leaves each piece enough elements to fill the device. */
const MAX_WORK = 2 ** 31;
/** An invocation adds each term to 64 sums. */
const STEPS_A_TERM = 8;

export interface GemmOptions {
  alpha?: number;
  beta?: number;
  /** Only elements on or above the diagonal are wanted; those below are left undefined. */
  upper?: boolean;
}

/** As `shaders/include/product.wgsl` numbers them: 1 where aligned vectors run along k, 2 where across it, else 0. */
function layoutOf({ offset, rowStride, colStride }: Matrix, k: number): number {
  if (offset % 4 !== 0 || k % 4 !== 0) return 0;
  if (colStride === 1 && rowStride % 4 === 0) return 1;
  return rowStride === 1 && colStride % 4 === 0 ? 2 : 0;
}

/** c = alpha·a·b + beta·c. `a` and `b` may be any views; `c` has contiguous rows and storage of its own. */
export function gemm(a: Matrix, b: Matrix, c: Matrix, { alpha = 1, beta = 0, upper = false }: GemmOptions = {}): void {
  // Ascending memory is read faster, and reversing both sides of a sum or of an equation changes nothing.
  if (a.colStride < 0 && b.rowStride < 0) [a, b] = [transposed(upsideDown(transposed(a))), upsideDown(b)];
  if (a.rowStride < 0 && c.rowStride < 0 && !upper) [a, c] = [upsideDown(a), upsideDown(c)];
  const { rows: m, cols: n } = c;
  const deepest = Math.min(MAX_WORK / (m * n), c.backend.maxSteps / STEPS_A_TERM);
  const depth = c.backend.kind === 'cpu' ? a.cols : Math.max(64, Math.floor(deepest / 64) * 64);
  for (let from = 0; from < a.cols; from += depth) {
    const k = Math.min(depth, a.cols - from);
    const left = columnRange(a, from);
    const right = rowRange(b, from);
    c.backend.launch({
      kernel: 'gemm',
      buffers: [a.storage, b.storage, c.storage],
      ints: {
        m,
        n,
        k,
        aOffset: left.offset,
        aRow: a.rowStride,
        aCol: a.colStride,
        bOffset: right.offset,
        bRow: b.rowStride,
        bCol: b.colStride,
        cOffset: c.offset,
        cRow: c.rowStride,
        upper,
      },
      floats: { alpha, beta: from === 0 ? beta : 1 },
      constants: { aLayout: layoutOf(left, k), bLayout: layoutOf(transposed(right), k) },
      extent: [n, m],
      steps: STEPS_A_TERM * k,
      work: m * n * k,
    });
  }
}

/** Adds xᵀx to the upper triangle of `h`. */
export function gram(x: Matrix, h: Matrix): void {
  gemm(transposed(x), x, h, { beta: 1, upper: true });
}
