import { proxy, wrap, type Remote } from 'comlink';
import type { Emit } from '../../bench/rows';
import type { Suite } from '../../bench/suites';
import { benchPage } from './page-suite';
import type { Bench } from './worker';

/** A worker for one call, so that no suite inherits another's memory and Stop can end it at once. */
async function inWorker<T>(signal: AbortSignal, call: (bench: Remote<Bench>) => Promise<T>): Promise<T> {
  signal.throwIfAborted();
  const worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
  try {
    return await new Promise<T>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason));
      worker.addEventListener('error', ({ message }) => reject(new Error(message || 'Its script did not load.')));
      call(wrap<Bench>(worker)).then(resolve, reject);
    });
  } finally {
    worker.terminate();
  }
}

export async function describeMachine(signal: AbortSignal): Promise<string> {
  const backends = await inWorker(signal, (bench) => bench.describe());
  const browser = /(Firefox|Chrome|Version)\/\d+/.exec(navigator.userAgent)?.[0].replace('Version', 'Safari');
  return `${backends} ${navigator.hardwareConcurrency} cores, ${browser?.replace('/', ' ') ?? 'an unknown browser'}.`;
}

export function runBenchmark(suite: Suite, host: HTMLElement, signal: AbortSignal, emit: Emit): Promise<void> {
  if (suite === 'page') return benchPage(host, signal, emit);
  return inWorker(signal, (bench) => bench.run(suite, proxy(emit)));
}
