import { proxy, wrap, type Remote } from 'comlink';
import type { Job, Progress } from '../../base/job';
import type { Engine, TaskContext } from './engine';

const calls = new Map<number, { job: Job; reject: (error: Error) => void }>();
let remote: Remote<Engine> | null = null;
let lastId = 0;

function start(): Remote<Engine> {
  const worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
  worker.addEventListener('error', (event) => {
    worker.terminate();
    remote = null;
    const error = new Error(`The engine stopped: ${event.message || 'its script did not load'}`);
    for (const { reject } of calls.values()) reject(error);
  });
  const engine = wrap<Engine>(worker);
  void engine.listen(proxy((id: number, progress: Progress) => calls.get(id)?.job.onProgress?.(progress)));
  return engine;
}

/** Starts the worker, unless it is running. */
export function startEngine(): Remote<Engine> {
  return (remote ??= start());
}

/**
 * Makes one call to the worker, which starts on first use. A cancelled call settles when the worker has let go of it,
 * and may still give its result: callers check their signal.
 */
export async function callEngine<T>(job: Job, call: (engine: Remote<Engine>, id: number) => Promise<T>): Promise<T> {
  job.signal?.throwIfAborted();
  const engine = startEngine();
  const id = ++lastId;
  const cancel = (): void => void engine.cancel(id);
  job.signal?.addEventListener('abort', cancel);
  try {
    return await new Promise<T>((resolve, reject) => {
      calls.set(id, { job, reject });
      call(engine, id).then(resolve, reject);
    });
  } finally {
    calls.delete(id);
    job.signal?.removeEventListener('abort', cancel);
  }
}

type Calls<Tasks> = {
  [Name in keyof Tasks]: Tasks[Name] extends (context: TaskContext, ...args: infer Args) => infer Result
    ? (job: Job, ...args: Args) => Promise<Awaited<Result>>
    : never;
};

/** The functions of one file in `tasks/`, run in the worker on the open project. Wrap callbacks in comlink's `proxy`. */
export function workerTasks<Tasks>(file: string): Calls<Tasks> {
  return new Proxy({} as Calls<Tasks>, {
    get:
      (_, name: string) =>
      (job: Job, ...args: unknown[]) =>
        callEngine(job, (engine, id) => engine.task(id, file, name, ...args)),
  });
}
