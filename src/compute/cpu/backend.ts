import base64 from 'virtual:cpu-kernels';
import { Heap } from '../../base/heap';
import type { Backend, Launch, Storage } from '../backend';
import { Crew, type Kernels } from './crew';

type Exports = Kernels & { SCRATCH_BYTES: WebAssembly.Global };

interface CpuStorage extends Storage {
  address: number;
}

const PAGE = 65536;
const MAX_PAGES = 65536;
const MAX_THREADS = 4;
/** A thread is worth its handover for this many multiply-adds. */
const WORK_A_PART = 2 ** 20;

let compiled: Promise<WebAssembly.Module> | undefined;

function grow(memory: WebAssembly.Memory, end: number): void {
  const { byteLength } = memory.buffer;
  try {
    // Growing is slow, so take 16 MiB beyond the need.
    if (end > byteLength) memory.grow(Math.ceil((end - byteLength) / PAGE) + 256);
  } catch (cause) {
    throw new Error(`The CPU backend ran out of memory at ${Math.round(byteLength / 2 ** 20)} MiB.`, { cause });
  }
}

/** Runs the WebAssembly SIMD twins of the shaders, each to its end as it is launched. */
class CpuBackend implements Backend {
  readonly kind = 'cpu';
  readonly maxWords = 2 ** 28;
  readonly counters = { dispatches: 0, readbacks: 0, bytesUp: 0, bytesDown: 0 };
  private readonly heap: Heap;
  private readonly crew: Crew | null;

  constructor(
    private readonly wasm: Exports,
    module: WebAssembly.Module,
    private readonly memory: WebAssembly.Memory,
    threads: number,
    readonly description: string,
  ) {
    this.heap = new Heap(PAGE, (end) => grow(memory, end));
    const [own, ...others] = Array.from({ length: threads }, () =>
      this.heap.allocate(wasm.SCRATCH_BYTES.value as number),
    );
    wasm.useScratch(own);
    this.crew = threads > 1 ? new Crew(wasm, module, memory, others) : null;
  }

  allocate(words: number, data?: Float32Array | Int32Array): CpuStorage {
    const address = this.heap.allocate(words * 4);
    this.counters.bytesUp += data?.byteLength ?? 0;
    if (data)
      new Uint8Array(this.memory.buffer, address).set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
    else this.wasm.clear(address, words);
    return { words, address };
  }

  release({ address, words }: CpuStorage): void {
    this.heap.release(address, words * 4);
  }

  launch({ kernel, buffers, ints, floats = {}, work }: Launch): void {
    const addresses = (buffers as CpuStorage[]).map(({ address }) => address);
    const values = [...addresses, ...Object.values(ints).map(Number), ...Object.values(floats)];
    this.counters.dispatches++;
    if (!this.crew?.run(kernel, values, Math.floor(work / WORK_A_PART))) this.wasm[kernel](...values);
  }

  read({ address }: CpuStorage, offset: number, words: number): Promise<ArrayBuffer> {
    this.counters.readbacks++;
    this.counters.bytesDown += 4 * words;
    return Promise.resolve(new Int32Array(this.memory.buffer, address + offset * 4, words).slice().buffer);
  }

  settle(): Promise<void> {
    return Promise.resolve();
  }

  dispose(): void {
    this.crew?.dismiss();
  }
}

/** Up to four, where memory can be shared with other threads. */
export function availableThreads(): number {
  if (import.meta.env.SSR) return Math.min(MAX_THREADS, process.getBuiltinModule('node:os').availableParallelism());
  return crossOriginIsolated ? Math.min(MAX_THREADS, navigator.hardwareConcurrency) : 1;
}

/** `reason` says why the GPU is not in use. Results are the same to the bit on any number of threads. */
export async function openCpuBackend(reason?: string, threads = availableThreads()): Promise<Backend> {
  const module = await (compiled ??= WebAssembly.compile(Uint8Array.from(atob(base64), (char) => char.charCodeAt(0))));
  // Any page may make shared memory; only an isolated one may send it to a thread.
  const memory = new WebAssembly.Memory({ initial: 1, maximum: MAX_PAGES, shared: true });
  const { exports } = await WebAssembly.instantiate(module, { env: { memory } });
  const description = `WebAssembly SIMD${threads > 1 ? ` on ${threads} threads` : ''}${reason ? `, as ${reason}` : ''}`;
  return new CpuBackend(exports as unknown as Exports, module, memory, threads, description);
}
