import { grow, kernelModule, PAGE, type Kernels } from '../cpu/module';

type Scans = Kernels<
  'add_moments' | 'count_bins' | 'divide_channels' | 'fake_quantize' | 'l1_thresholds' | 'raise_peaks' | 'summarize'
>;

/** A piece of this many values stays in the cache between its copy and its kernel. */
export const PIECE = 2 ** 15;
const MAX_PAGES = 2 ** 14;

let instance: { memory: WebAssembly.Memory; scans: Scans } | undefined;

/**
 * The kernels of `kernels/scans.ts`, and an array in their memory for each of `lengths`, padded to whole vectors. The
 * arrays hold leftovers, and last until the next call.
 */
export function workspace(...lengths: number[]): [Scans, ...Float32Array[]] {
  if (!instance) {
    const memory = new WebAssembly.Memory({ initial: 1, maximum: MAX_PAGES, shared: true });
    const { exports } = new WebAssembly.Instance(kernelModule().module, { env: { memory } });
    instance = { memory, scans: exports as Scans };
  }
  const { memory, scans } = instance;
  let end = PAGE;
  const arrays = lengths.map((length) => {
    const start = end;
    end += 16 * Math.ceil(length / 4);
    grow(memory, end);
    return new Float32Array(memory.buffer, start, (end - start) / 4);
  });
  return [scans, ...arrays];
}

/** The same memory as float64. */
export function doubles({ buffer, byteOffset, length }: Float32Array): Float64Array {
  return new Float64Array(buffer, byteOffset, length / 2);
}

/** Copies `values` into `piece`, `size` at a time, with zeros up to a whole vector. */
export function inPieces(
  values: Float32Array,
  piece: Float32Array,
  visit: (count: number, at: number) => void,
  size = PIECE,
): void {
  for (let at = 0; at < values.length; at += size) {
    const count = Math.min(size, values.length - at);
    piece.set(values.subarray(at, at + count));
    piece.fill(0, count, Math.ceil(count / 4) * 4);
    visit(count, at);
  }
}
