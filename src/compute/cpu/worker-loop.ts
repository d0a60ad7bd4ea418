export interface WorkerData {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  scratch: number;
  state: Int32Array;
  task: Float64Array;
  names: string[];
}

/** The life of one of a `ThreadPool`'s threads. Node starts it from its text, so it may use nothing from outside itself. */
export function workerLoop({ module, memory, scratch, state, task, names }: WorkerData): never {
  const [OPEN, UNFINISHED, FAILED, DELEGATED] = [0, 1, 2, 3];
  // Launches come in bursts, microseconds apart, and waking takes longer than that.
  const SPINS = 50_000;
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  const kernels = exports as Record<string, (...values: number[]) => void>;
  kernels.useScratch(scratch);
  for (let spins = 0; ; spins++) {
    const open = Atomics.load(state, OPEN);
    if (open === 0) {
      if (spins < SPINS) continue;
      Atomics.wait(state, OPEN, 0);
    } else if (Atomics.compareExchange(state, OPEN, open, open - 1) === open) {
      try {
        kernels.assign(open - 1, task[1]);
        kernels[names[task[0]]](...task.subarray(3, 3 + task[2]));
        Atomics.add(state, DELEGATED, 1);
      } catch {
        Atomics.store(state, FAILED, 1);
      }
      Atomics.sub(state, UNFINISHED, 1);
      Atomics.notify(state, UNFINISHED);
    }
    spins = 0;
  }
}
