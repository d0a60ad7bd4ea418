import { mkdirSync, rmSync, statSync, utimesSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const RENEW_MS = 1000;
const STALE_MS = 10_000;
const POLL_MS = 100;

function take(path: string): boolean {
  try {
    mkdirSync(path);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}

function renew(path: string): void {
  try {
    utimesSync(path, new Date(), new Date());
  } catch {
    // Another process took this one for dead.
  }
}

/**
 * Runs `work` while other processes wait at the same `path`. A holder that shows no life is passed over, so two can
 * overlap: this saves work, and does not make it safe. No clocks are compared, since machines may share the folder.
 */
export async function withLease<T>(path: string, work: () => Promise<T>, onWait: () => void): Promise<T> {
  mkdirSync(dirname(path), { recursive: true });
  const release = (): void => rmSync(path, { recursive: true, force: true });
  let seen: { renewed?: number; at: number } = { at: performance.now() };
  while (!take(path)) {
    const renewed = statSync(path, { throwIfNoEntry: false })?.mtimeMs;
    if (renewed !== seen.renewed) seen = { renewed, at: performance.now() };
    else if (performance.now() - seen.at > STALE_MS) release();
    onWait();
    await sleep(POLL_MS);
  }
  const timer = setInterval(renew, RENEW_MS, path);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    release();
  }
}
