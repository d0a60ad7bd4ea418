// The memory of the processes that this one started. Linux only.
import { readdirSync, readFileSync } from 'node:fs';

const POLL_MS = 50;
/** Summing proportional sizes walks the page tables, which takes time from what is measured. */
const POLLS_A_SUM = 20;

/** A process may end while it is being read. */
function unlessGone<T>(read: () => T, fallback: T): T {
  try {
    return read();
  } catch {
    return fallback;
  }
}

const procText = (path: string): string => unlessGone(() => readFileSync(`/proc/${path}`, 'utf8'), '');

function descendants(pid: string): string[] {
  return unlessGone(() => readdirSync(`/proc/${pid}/task`), [])
    .flatMap((task) => procText(`${pid}/task/${task}/children`).match(/\d+/g) ?? [])
    .flatMap((child) => [child, ...descendants(child)]);
}

function bytesIn(path: string, field: string): number {
  return 1024 * Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(procText(path))?.[1] ?? 0);
}

/** The peak is the kernel's high-water mark of any one process, or the sampled sum over all of them if that is more. */
export async function withPeakMemory<T>(work: () => Promise<T>): Promise<T & { bytes: number }> {
  let [bytes, polls] = [0, 0];
  let tree: string[] = [];
  const watch = setInterval(() => {
    const summing = polls++ % POLLS_A_SUM === 0;
    if (summing || tree.length === 0) tree = descendants(String(process.pid));
    if (tree.length > 1 && !summing) return;
    const sum = tree.length > 1 ? tree.reduce((all, pid) => all + bytesIn(`${pid}/smaps_rollup`, 'Pss'), 0) : 0;
    bytes = Math.max(bytes, sum, ...tree.map((pid) => bytesIn(`${pid}/status`, 'VmHWM')));
  }, POLL_MS);
  const result = await work().finally(() => clearInterval(watch));
  if (bytes === 0) throw new Error('no memory was measured; that needs the /proc of Linux');
  return { ...result, bytes };
}
