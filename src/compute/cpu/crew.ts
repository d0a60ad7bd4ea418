import type { KernelName } from '../backend';
import { helperLoop, type Briefing } from './helper-loop';

/** The kernels that can do a share of their columns, as `kernels/thread.ts` describes. */
const DIVISIBLE: KernelName[] = ['gemm', 'walk', 'polish', 'descend', 'substitute'];
const MAX_ARGUMENTS = 32;
/** The words of the board, as `helperLoop` reads them. */
const [OPEN, UNFINISHED, FAILED] = [0, 1, 2];
/** A helper finishes within microseconds of the caller, unless the system has put it aside. */
const SPINS = 20_000;

export type Kernels = Record<KernelName | 'assign' | 'clear' | 'useScratch', (...values: number[]) => void>;

function startHelper(briefing: Briefing): { terminate(): unknown } {
  if (import.meta.env.SSR) {
    const { Worker } = process.getBuiltinModule('node:worker_threads');
    const source = `(${helperLoop.toString()})(process.getBuiltinModule('node:worker_threads').workerData)`;
    const worker = new Worker(source, { eval: true, workerData: briefing, execArgv: [] });
    worker.unref();
    return worker;
  }
  const worker = new Worker(new URL('./helper.ts', import.meta.url), { type: 'module' });
  worker.postMessage(briefing);
  return worker;
}

/**
 * Threads that share a launch with the caller. Parts are claimed, not dealt, so a helper that is asleep or has not
 * started costs nothing. The caller blocks, and so must not be a page's own thread.
 */
export class Crew {
  private readonly board = new Int32Array(new SharedArrayBuffer(64));
  /** The kernel's index, the number of parts, the number of arguments, and those. */
  private readonly order = new Float64Array(new SharedArrayBuffer(8 * (3 + MAX_ARGUMENTS)));
  private helpers: { terminate(): unknown }[] | null = null;

  /** One helper starts for each address of scratch memory, when there is first something to share. */
  constructor(
    private readonly own: Kernels,
    private readonly module: WebAssembly.Module,
    private readonly memory: WebAssembly.Memory,
    private readonly scratches: number[],
  ) {}

  /** False, with nothing done, for a kernel that cannot be shared. */
  run(kernel: KernelName, values: number[], mostParts: number): boolean {
    const { board, order, own, module, memory, scratches } = this;
    const parts = Math.min(mostParts, scratches.length + 1);
    if (parts < 2 || !DIVISIBLE.includes(kernel)) return false;
    this.helpers ??= scratches.map((scratch) =>
      startHelper({ module, memory, scratch, board, order, names: DIVISIBLE }),
    );
    order.set([DIVISIBLE.indexOf(kernel), parts, values.length]);
    order.set(values, 3);
    Atomics.store(board, UNFINISHED, parts);
    Atomics.store(board, OPEN, parts);
    Atomics.notify(board, OPEN);
    for (let open = parts; open > 0; open = Atomics.load(board, OPEN)) {
      if (Atomics.compareExchange(board, OPEN, open, open - 1) !== open) continue;
      own.assign(open - 1, parts);
      own[kernel](...values);
      Atomics.sub(board, UNFINISHED, 1);
    }
    own.assign(0, 1);
    for (let spins = 0, left; (left = Atomics.load(board, UNFINISHED)) > 0; spins++) {
      if (spins > SPINS) Atomics.wait(board, UNFINISHED, left);
    }
    if (Atomics.exchange(board, FAILED, 0)) throw new Error(`The CPU backend's ${kernel} kernel failed on a thread.`);
    return true;
  }

  dismiss(): void {
    for (const helper of this.helpers ?? []) helper.terminate();
    this.helpers = [];
  }
}
