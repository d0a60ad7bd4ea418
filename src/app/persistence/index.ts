import { messageOf } from '../../base/errors';
import { usePage } from '../state/page';
import { useStudio } from '../state/studio';
import { useSweep } from '../state/sweep';
import { notify, useWorkspace } from '../state/workspace';
import { keepChanges, projectId, useKeeping } from './autosave';
import { projectInHistory, writeAddress } from './history';
import { openKept, visit } from './visit';

let started = false;
let scheduled = false;
/** While a project is being put back, the stores hold parts of two. */
let moves = 0;

function offerUndo(id: string): void {
  const said = useWorkspace.getState().message?.text ?? '';
  notify('notice', `${said} Measuring starts afresh. The earlier results are kept as a project of their own.`.trim(), {
    label: 'Undo',
    run: () => void move(() => openKept(id)),
  });
}

function record(): void {
  if (scheduled) return;
  scheduled = true;
  // One change reaches several stores in turn.
  queueMicrotask(() => {
    scheduled = false;
    if (moves > 0) return;
    const earlier = keepChanges();
    writeAddress();
    if (earlier !== null) offerUndo(earlier);
  });
}

/** Runs work that changes projects, and records only where it ends. */
export async function move(work: () => Promise<unknown>, { replace = false } = {}): Promise<void> {
  moves++;
  try {
    await work();
  } catch (error) {
    notify('error', messageOf(error));
  }
  if (--moves > 0) return;
  keepChanges();
  // With nothing open, a link stays in the address: it may be waiting for files or for consent.
  if (projectId() !== null) writeAddress({ replace });
}

/** From now on, the address and the browser's storage follow the page. */
export function startKeeping(): void {
  if (started) return;
  started = true;
  useWorkspace.subscribe((now, before) => now.opened !== before.opened && record());
  useStudio.subscribe(
    (now, before) => (['recipe', 'reports', 'pins'] as const).some((key) => now[key] !== before[key]) && record(),
  );
  useSweep.subscribe((now, before) => now.sweep !== before.sweep && record());
  usePage.subscribe(record);
  // A write may have moved the project to a copy.
  useKeeping.subscribe((state) => {
    const id = projectId();
    if (state === 'kept' && moves === 0 && id !== null && id !== projectInHistory()) writeAddress({ replace: true });
  });
  addEventListener('popstate', () => void move(visit, { replace: true }));
  if (location.hash) void move(visit, { replace: true });
  else record();
}
