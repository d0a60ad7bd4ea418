import { proxy, wrap, type Remote } from 'comlink';
import { messageOf } from '../../base/errors';
import type { Job, Progress } from '../../base/job';
import type { Engine, TaskContext } from './engine';
import type { Opened } from './protocol';

/** As JavaScript engines, WebAssembly, ONNX Runtime and the CPU backend put it. */
const OUT_OF_MEMORY =
  /allocation failed|invalid array buffer length|out of memory|bad_alloc|(failed to|could not|cannot) allocate/i;

/** The worker is gone, or no longer to be trusted. A new one may well do the same work. */
class EngineFault extends Error {}

interface Running {
  engine: Remote<Engine>;
  /** Settles once what an earlier worker had open is open again. */
  ready: Promise<void>;
  stop: (reason: string) => void;
}

/** What the page does about faults. */
export interface Recovery {
  reopen: (engine: Remote<Engine>, id: number, reason: string) => Promise<void>;
  onBackend: (backend: Opened['backend']) => void;
}

const calls = new Map<number, { job: Job; reject: (error: Error) => void }>();
let running: Running | null = null;
let recovery: Recovery | null = null;
/** Why the last worker stopped. */
let fault: string | null = null;
let lastId = 0;

export function recoverWith(handlers: Recovery): void {
  recovery = handlers;
}

function follow<T>(job: Job, call: (id: number) => Promise<T>): Promise<T> {
  const id = ++lastId;
  return new Promise<T>((resolve, reject) => {
    calls.set(id, { job, reject });
    call(id).then(resolve, reject);
  }).finally(() => calls.delete(id));
}

function start(): Running {
  const worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
  const engine = wrap<Engine>(worker);
  const stop = (reason: string): void => {
    if (running?.engine !== engine) return;
    worker.terminate();
    [running, fault] = [null, reason];
    for (const { reject } of calls.values()) reject(new EngineFault(reason));
  };
  worker.addEventListener('error', ({ message }) =>
    stop(`The engine stopped (${message || 'its script did not load'})`),
  );
  if (new URLSearchParams(location.search).get('runtime') === 'webgpu') void engine.allowSoftwareRuntime();
  void engine.listen(
    proxy((id: number, progress: Progress) => calls.get(id)?.job.onProgress?.(progress)),
    proxy((backend: Opened['backend']) => recovery?.onBackend(backend)),
  );
  // A worker that the browser ends raises no event, but its lock comes free.
  void engine.holdLock().then((lock: string | null) => {
    if (lock !== null) void navigator.locks.request(lock, () => stop('The engine was stopped'));
  });
  const reason = fault;
  const reopened = follow({}, async (id) => void (reason !== null && (await recovery?.reopen(engine, id, reason))));
  // If this worker fails too, the calls that wait for it find it gone.
  return { engine, stop, ready: reopened.catch(() => undefined) };
}

/** Starts the worker, unless it is running. */
export function startEngine(): Remote<Engine> {
  return (running ??= start()).engine;
}

type Call<T> = (engine: Remote<Engine>, id: number) => Promise<T>;

async function callOnce<T>(job: Job, call: Call<T>): Promise<T> {
  job.signal?.throwIfAborted();
  const { engine, ready, stop } = (running ??= start());
  await ready;
  job.signal?.throwIfAborted();
  if (running?.engine !== engine) throw new EngineFault(fault ?? undefined);
  const listening = new AbortController();
  try {
    return await follow(job, (id) => {
      job.signal?.addEventListener('abort', () => void engine.cancel(id), { signal: listening.signal });
      return call(engine, id);
    });
  } catch (error) {
    if (error instanceof EngineFault || !OUT_OF_MEMORY.test(messageOf(error))) throw error;
    // WebAssembly memory never shrinks, so only a new worker gives it back.
    const reason = `The engine ran out of memory (${messageOf(error)})`;
    stop(reason);
    throw new EngineFault(reason);
  } finally {
    listening.abort();
  }
}

/**
 * Makes one call to the worker, which starts on first use. If the worker fails, a new one gets the call once more. A
 * cancelled call settles when the worker has let go of it, and may still give its result: callers check their signal.
 */
export async function callEngine<T>(job: Job, call: Call<T>): Promise<T> {
  try {
    return await callOnce(job, call);
  } catch (error) {
    if (!(error instanceof EngineFault)) throw error;
  }
  return callOnce(job, call).catch((error: unknown) => {
    if (!(error instanceof EngineFault)) throw error;
    throw new Error(`${error.message}, twice. The results so far are kept. Fewer samples or a smaller model may help.`);
  });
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
