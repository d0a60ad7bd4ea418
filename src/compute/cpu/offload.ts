// Large products go to a multiplier outside WebAssembly, whose vectors are wider than 128 bits.

/** A row-major matrix on the host, which stands for its transpose if so marked. */
export interface Operand {
  data: Float32Array;
  dims: [rows: number, cols: number];
  transposed: boolean;
}

export interface Multiplier {
  readonly description: string;
  /** a·b, row-major. The operands are not read once it resolves. */
  multiply(a: Operand, b: Operand): Promise<Float32Array>;
  release(): Promise<void>;
}

/** A strided view of the backend's memory, in words. */
interface View {
  start: number;
  row: number;
  col: number;
}

/** c = alpha·a·b + beta·c, [m, k] by [k, n]. */
export interface Product extends Record<'m' | 'n' | 'k' | 'alpha' | 'beta', number>, Record<'a' | 'b' | 'c', View> {
  upper: boolean;
}

/** c = alpha·values + beta·c, for `rows` rows of c from the word `start`. */
export type Accumulate = (values: Float32Array, rows: number, c: View, alpha: number, beta: number) => void;

/** The blocks that are copied out and back: large enough to pay for that, small enough to stay in the cache. */
export const BLOCK_SIDE = 1024;
const BLOCK_DEPTH = 2048;
const MIN_SIDE = 128;
const MIN_WORK = 2 ** 25;

export function isWorthOffloading({ m, n, k, a, b }: Product): boolean {
  const hasRuns = [a, b].every(({ row, col }) => row === 1 || col === 1);
  return hasRuns && Math.min(m, n, k) >= MIN_SIDE && m * n * k >= MIN_WORK;
}

function shifted({ start, row, col }: View, i: number, j: number): View {
  return { start: start + i * row + j * col, row, col };
}

/** The size of the fewest equal blocks, in whole vectors, that cover `length`. */
function evenly(length: number, most: number): number {
  return Math.ceil(length / Math.ceil(length / most) / 16) * 16;
}

function copyOut(words: Float32Array, view: View, rows: number, cols: number, buffer: Float32Array): Operand {
  const transposed = view.col !== 1;
  const [runs, length, stride] = transposed ? [cols, rows, view.col] : [rows, cols, view.row];
  for (let run = 0, from = view.start; run < runs; run++, from += stride) {
    buffer.set(words.subarray(from, from + length), run * length);
  }
  return { data: buffer.subarray(0, runs * length), dims: [runs, length], transposed };
}

/** Runs one product at a time on a multiplier, which cannot read shared memory. */
export class Offloader {
  private readonly left = new Float32Array(BLOCK_SIDE * BLOCK_DEPTH);
  private readonly right = new Float32Array(BLOCK_SIDE * BLOCK_DEPTH);

  constructor(
    readonly multiplier: Multiplier,
    private readonly memory: WebAssembly.Memory,
    private readonly accumulate: Accumulate,
  ) {}

  async run({ m, n, k, a, b, c, upper, alpha, beta }: Product): Promise<void> {
    const words = new Float32Array(this.memory.buffer);
    // Thin bands waste little below the diagonal, but copy b more often.
    const height = evenly(m, upper ? Math.min(BLOCK_SIDE, Math.max(256, n / 6)) : BLOCK_SIDE);
    const depth = evenly(k, BLOCK_DEPTH);
    for (let top = 0; top < m; top += height) {
      const rows = Math.min(height, m - top);
      const first = upper ? top : 0;
      const width = evenly(n - first, BLOCK_SIDE);
      for (let front = 0; front < k; front += depth) {
        const steps = Math.min(depth, k - front);
        const left = copyOut(words, shifted(a, top, front), rows, steps, this.left);
        for (let j = first; j < n; j += width) {
          const right = copyOut(words, shifted(b, front, j), steps, Math.min(width, n - j), this.right);
          const values = await this.multiplier.multiply(left, right);
          this.accumulate(values, rows, shifted(c, top, j), alpha, front === 0 ? beta : 1);
        }
      }
    }
  }
}
