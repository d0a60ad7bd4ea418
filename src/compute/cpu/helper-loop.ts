export interface Briefing {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  scratch: number;
  board: Int32Array;
  order: Float64Array;
  names: string[];
}

/** The life of one of a `Crew`'s threads. Node starts it from its text, so it may use nothing from outside itself. */
export function helperLoop({ module, memory, scratch, board, order, names }: Briefing): never {
  const [OPEN, UNFINISHED, FAILED] = [0, 1, 2];
  // Launches come in bursts, microseconds apart, and waking takes longer than that.
  const SPINS = 50_000;
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  const kernels = exports as Record<string, (...values: number[]) => void>;
  kernels.useScratch(scratch);
  for (let spins = 0; ; spins++) {
    const open = Atomics.load(board, OPEN);
    if (open === 0) {
      if (spins < SPINS) continue;
      Atomics.wait(board, OPEN, 0);
    } else if (Atomics.compareExchange(board, OPEN, open, open - 1) === open) {
      try {
        kernels.assign(open - 1, order[1]);
        kernels[names[order[0]]](...order.subarray(3, 3 + order[2]));
      } catch {
        Atomics.store(board, FAILED, 1);
      }
      Atomics.sub(board, UNFINISHED, 1);
      Atomics.notify(board, UNFINISHED);
    }
    spins = 0;
  }
}
