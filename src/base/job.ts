export interface Progress {
  phase: 'reading' | 'calibrating' | 'quantizing' | 'evaluating' | 'training';
  /** What is being worked on, such as a layer's name. */
  detail: string;
  /** How much of the whole job is done, from 0 to 1. */
  fraction: number;
}

/** How a caller watches and stops long work. */
export interface Job {
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** The part of `job` that runs from the fraction `from` to the fraction `to`. */
export function subJob(job: Job, from: number, to: number): Job {
  return {
    signal: job.signal,
    onProgress: (progress) => job.onProgress?.({ ...progress, fraction: from + (to - from) * progress.fraction }),
  };
}

const SLICE_MS = 5;
let lastYield = 0;

/** Lets waiting messages run, a cancellation among them, and throws if the job was cancelled. */
export async function yieldOrCancel(job: Job): Promise<void> {
  if (performance.now() - lastYield > SLICE_MS) {
    // Timers are clamped to 4 ms, and to a second in a background tab; messages are not.
    await new Promise<void>((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = (): void => {
        port1.close();
        resolve();
      };
      port2.postMessage(null);
    });
    lastYield = performance.now();
  }
  job.signal?.throwIfAborted();
}
