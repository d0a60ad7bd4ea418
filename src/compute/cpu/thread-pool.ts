import type { KernelName } from '../backend';
import type { Kernels } from './module';
import { workerLoop, type WorkerData } from './worker-loop';

/** The kernels that can do a share of their columns, as `kernels/thread.ts` describes. */
const DIVISIBLE: KernelName[] = ['gemm', 'error_feedback', 'coordinate_descent', 'descend', 'substitute'];
const MAX_ARGUMENTS = 32;
/** The words of the state, as `workerLoop` reads them. */
const [OPEN, UNFINISHED, FAILED, DELEGATED] = [0, 1, 2, 3];
/** A worker finishes within microseconds of the caller, unless the system has put it aside. */
const SPINS = 20_000;

function startWorker(data: WorkerData): { terminate(): unknown } {
  if (import.meta.env.SSR) {
    const { Worker } = process.getBuiltinModule('node:worker_threads');
    const source = `(${workerLoop.toString()})(process.getBuiltinModule('node:worker_threads').workerData)`;
    const worker = new Worker(source, { eval: true, workerData: data, execArgv: [] });
    worker.unref();
    return worker;
  }
  const worker = new Worker(new URL('./thread.ts', import.meta.url), { type: 'module' });
  worker.postMessage(data);
  return worker;
}

/** A page that is not isolated has no SharedArrayBuffer constructor, but can make shared memory for WebAssembly. */
function sharedPage(): ArrayBufferLike {
  return new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true }).buffer;
}

/**
 * Threads that share a launch with the caller. Parts are claimed, not dealt, so a worker that is asleep or has not
 * started costs nothing. The caller blocks, and so must not be a page's own thread.
 */
export class ThreadPool {
  private readonly state = new Int32Array(sharedPage(), 0, 16);
  /** The kernel's index, the number of parts, the number of arguments, and those. */
  private readonly task = new Float64Array(sharedPage(), 0, 3 + MAX_ARGUMENTS);
  private workers: { terminate(): unknown }[] = [];

  /** There is a worker for each address of scratch memory. It starts when a launch first has a part for it. */
  constructor(
    private readonly own: Kernels,
    private readonly module: WebAssembly.Module,
    private readonly memory: WebAssembly.Memory,
    private scratches: number[],
  ) {}

  /** How many parts the workers have done, rather than the caller. */
  get delegated(): number {
    return Atomics.load(this.state, DELEGATED);
  }

  /** False, with nothing done, for a kernel that cannot be shared. */
  run(kernel: KernelName, values: number[], mostParts: number): boolean {
    const { state, task, own, module, memory, scratches } = this;
    const parts = Math.min(mostParts, scratches.length + 1);
    if (parts < 2 || !DIVISIBLE.includes(kernel)) return false;
    for (const scratch of scratches.slice(this.workers.length, parts - 1)) {
      this.workers.push(startWorker({ module, memory, scratch, state, task, names: DIVISIBLE }));
    }
    task.set([DIVISIBLE.indexOf(kernel), parts, values.length]);
    task.set(values, 3);
    Atomics.store(state, UNFINISHED, parts);
    Atomics.store(state, OPEN, parts);
    Atomics.notify(state, OPEN);
    for (let open = parts; open > 0; open = Atomics.load(state, OPEN)) {
      if (Atomics.compareExchange(state, OPEN, open, open - 1) !== open) continue;
      own.assign(open - 1, parts);
      own[kernel](...values);
      Atomics.sub(state, UNFINISHED, 1);
    }
    own.assign(0, 1);
    for (let spins = 0, left; (left = Atomics.load(state, UNFINISHED)) > 0; spins++) {
      if (spins > SPINS) Atomics.wait(state, UNFINISHED, left);
    }
    if (Atomics.exchange(state, FAILED, 0)) throw new Error(`The CPU backend's ${kernel} kernel failed on a thread.`);
    return true;
  }

  terminate(): void {
    for (const worker of this.workers ?? []) worker.terminate();
    this.workers = [];
    this.scratches = [];
  }
}
