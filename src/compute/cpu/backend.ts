import type { DeviceError } from '../../base/errors';
import { Heap } from '../../base/heap';
import type { Backend, KernelName, Launch, Storage } from '../backend';
import { grow, kernelModule, MAX_PAGES, PAGE, type Kernels } from './module';
import { BLOCK_SIDE, isWorthOffloading, Offloader, type Multiplier, type Product } from './offload';
import { StepQueue } from './queue';
import { ThreadPool } from './thread-pool';

type Exports = Kernels & { SCRATCH_BYTES: WebAssembly.Global };

interface CpuStorage extends Storage {
  address: number;
}

/** A thread is worth its handover for this many multiply-adds, and this many columns. */
const WORK_A_PART = 2 ** 20;
const COLUMNS_A_PART = 16;

function productOf({ buffers, ints, floats }: Launch): Product {
  const [a, b, c] = (buffers as CpuStorage[]).map(({ address }) => address / 4);
  const { m, n, k, aOffset, aRow, aCol, bOffset, bRow, bCol, cOffset, cRow } = ints as Record<string, number>;
  return {
    ...{ m, n, k, upper: Boolean(ints.upper) },
    ...(floats as Record<'alpha' | 'beta', number>),
    a: { start: a + aOffset, row: aRow, col: aCol },
    b: { start: b + bOffset, row: bRow, col: bCol },
    c: { start: c + cOffset, row: cRow, col: 1 },
  };
}

/** Runs the WebAssembly SIMD twins of the shaders as they are launched, except while a multiplier is at work. */
export class CpuBackend implements Backend {
  readonly kind = 'cpu';
  readonly maxWords = 2 ** 28;
  readonly maxSteps = Infinity;
  readonly counters = { dispatches: 0, readbacks: 0, bytesUp: 0, bytesDown: 0 };
  // Any page may make shared memory; only an isolated one may send it to a thread.
  private readonly memory = new WebAssembly.Memory({ initial: 1, maximum: MAX_PAGES, shared: true });
  private readonly heap = new Heap(PAGE, (end) => grow(this.memory, end));
  private readonly queue = new StepQueue();
  private readonly wasm: Exports;
  private readonly pool: ThreadPool;
  private readonly offloader: Offloader | null;

  constructor(
    module: WebAssembly.Module,
    threads: number,
    multiplier: Multiplier | undefined,
    readonly description: string,
    readonly notice?: string,
  ) {
    const { memory, heap } = this;
    const wasm = new WebAssembly.Instance(module, { env: { memory } }).exports as unknown as Exports;
    const [own, ...others] = Array.from({ length: threads }, () => heap.allocate(wasm.SCRATCH_BYTES.value as number));
    wasm.useScratch(own);
    this.wasm = wasm;
    this.pool = new ThreadPool(wasm, module, memory, others);
    this.offloader = multiplier ? this.offloaderFor(multiplier) : null;
  }

  /** The size of its memory, which never shrinks. */
  get peakBytes(): number {
    return this.memory.buffer.byteLength;
  }

  /** How many parts of launches ran on other threads than the caller's. */
  get delegated(): number {
    return this.pool.delegated;
  }

  /** Steps run in order, so memory can be handed out again before the steps that last used it have run. */
  allocate(words: number, data?: Float32Array | Int32Array): CpuStorage {
    const address = this.heap.allocate(words * 4);
    this.counters.bytesUp += data?.byteLength ?? 0;
    if (data) {
      const view = new Int32Array(data.buffer, data.byteOffset, data.length);
      // The caller may change its array as soon as this returns.
      const held = this.queue.busy ? view.slice() : view;
      this.queue.add(() => new Int32Array(this.memory.buffer, address, held.length).set(held));
    } else {
      this.queue.add(() => this.wasm.clear(address, words));
    }
    return { words, address };
  }

  release({ address, words }: CpuStorage): void {
    this.heap.release(address, words * 4);
  }

  launch(launch: Launch): void {
    const { buffers, ints, floats = {}, extent, work = 0 } = launch;
    const kernel = launch.kernel as KernelName;
    const { offloader } = this;
    this.counters.dispatches++;
    const product = offloader && kernel === 'gemm' && productOf(launch);
    if (product && isWorthOffloading(product)) return this.queue.add(() => offloader.run(product));
    const addresses = (buffers as CpuStorage[]).map(({ address }) => address);
    const values = [...addresses, ...Object.values(ints).map(Number), ...Object.values(floats)];
    const parts = Math.floor(Math.min(work / WORK_A_PART, Math.max(...extent) / COLUMNS_A_PART));
    this.queue.add(() => {
      if (!this.pool.run(kernel, values, parts)) this.wasm[kernel](...values);
    });
  }

  read({ address }: CpuStorage, offset: number, words: number): Promise<ArrayBuffer> {
    this.counters.readbacks++;
    this.counters.bytesDown += 4 * words;
    return this.queue.after(() => new Int32Array(this.memory.buffer, address + offset * 4, words).slice().buffer);
  }

  settle(): Promise<void> {
    return this.queue.after(() => undefined);
  }

  dispose(): void {
    this.pool.terminate();
    this.queue.add(() => this.offloader?.multiplier.release());
  }

  private offloaderFor(multiplier: Multiplier): Offloader {
    const block = this.heap.allocate(4 * BLOCK_SIDE ** 2);
    return new Offloader(multiplier, this.memory, (values, rows, c, alpha, beta) => {
      new Float32Array(this.memory.buffer, block, values.length).set(values);
      this.wasm.accumulate(block, 4 * c.start, rows, values.length / rows, c.row, alpha, beta);
    });
  }
}

/** One for each core, where memory can be shared with other threads. */
export function availableThreads(): number {
  if (import.meta.env.SSR) return process.getBuiltinModule('node:os').availableParallelism();
  return crossOriginIsolated ? navigator.hardwareConcurrency : 1;
}

/** `cause` is why the GPU is not in use. Results are the same to the bit on any number of `threads`. */
export function openCpuBackend(
  cause?: string | DeviceError,
  threads = availableThreads(),
  multiplier?: Multiplier,
): Promise<CpuBackend> {
  return new Promise((resolve) => {
    const { module, relaxed } = kernelModule();
    const reason = cause instanceof Error ? cause.message.replace(/^The/, 'the') : cause;
    const notice =
      cause instanceof Error ? `The work goes on with the CPU, as ${reason?.replace(/\.$/, '')}.` : undefined;
    const description = [
      `WebAssembly SIMD${relaxed ? ' (relaxed)' : ''}`,
      threads > 1 ? ` on ${threads} threads` : '',
      multiplier ? ` with ${multiplier.description}` : '',
      reason ? `, as ${reason}` : '',
    ];
    resolve(new CpuBackend(module, threads, multiplier, description.join(''), notice));
  });
}
