import { create } from 'zustand';
import { messageOf } from '../../base/errors';
import type { Opened } from '../engine/protocol';
import { notify, useWorkspace } from '../state/workspace';
import { saveProject } from './database';
import { takeSnapshot, type Snapshot } from './snapshot';

/** Changes that come this close together are written once. */
const GATHER_MS = 400;

export const KEEPING_LABELS = { saving: 'Keeping…', kept: 'Kept in this browser', failed: 'Not kept' };

export const useKeeping = create<keyof typeof KEEPING_LABELS>(() => 'saving');

/** One set of open files, and the record that they are kept in. */
interface Tenancy {
  id: string;
  opened: Opened;
  /** The files have yet to be written. */
  fresh: boolean;
  /** It has results, which other files must not overwrite. */
  valued: boolean;
  warned?: boolean;
}

let current: Tenancy | null = null;
const waiting = new Map<Tenancy, Snapshot>();
let writing: Promise<void> | null = null;

function newId(): string {
  return crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);
}

/** Settles once every change so far has been written, or has failed to be. */
export async function allWritten(): Promise<void> {
  await writing;
}

export function projectId(): string | null {
  return current?.id ?? null;
}

/** Says that the open files came from this record. */
export function continueProject(id: string): void {
  const { opened } = useWorkspace.getState();
  current = opened && { id, opened, fresh: false, valued: true };
}

function warn(tenancy: Tenancy, error: unknown): void {
  if (tenancy.warned) return;
  tenancy.warned = true;
  const full = error instanceof DOMException && error.name === 'QuotaExceededError';
  const cause = full ? 'The browser’s storage is full' : `The browser’s storage failed (${messageOf(error)})`;
  notify('notice', `${cause}, so this work will not outlast a reload. Save project writes it to a file.`);
}

async function write(tenancy: Tenancy, { record, files }: Snapshot): Promise<void> {
  if (!(await saveProject(tenancy.id, record, files, tenancy.fresh))) {
    tenancy.id = newId();
    await saveProject(tenancy.id, record, files, true);
    notify('notice', 'Another tab has this project too, so the work in this one is kept as a copy.');
  }
  tenancy.fresh = false;
}

async function writeAll(): Promise<void> {
  let outcome: 'kept' | 'failed' = 'kept';
  while (waiting.size > 0) {
    await new Promise((resolve) => setTimeout(resolve, GATHER_MS));
    const [[tenancy, snapshot]] = waiting;
    waiting.delete(tenancy);
    try {
      await write(tenancy, snapshot);
      outcome = 'kept';
    } catch (error) {
      warn(tenancy, error);
      outcome = 'failed';
    }
  }
  writing = null;
  useKeeping.setState(outcome, true);
}

/** Writes the open project soon. If its model stays but its results had to give way, gives the project that has them. */
export function keepChanges(): string | null {
  const { opened } = useWorkspace.getState();
  const snapshot = takeSnapshot();
  if (!opened || !snapshot) {
    current = null;
    return null;
  }
  let earlier: Tenancy | null = null;
  if (current?.opened !== opened) {
    if (current?.opened.selection.modelKey === opened.selection.modelKey) earlier = current;
    current = { id: earlier && !earlier.valued ? earlier.id : newId(), opened, fresh: true, valued: false };
  }
  current.valued = snapshot.record.sweep !== null || snapshot.record.reports.length > 0;
  waiting.set(current, snapshot);
  if (useKeeping.getState() === 'kept') useKeeping.setState('saving', true);
  writing ??= writeAll();
  return earlier?.valued && !earlier.warned ? earlier.id : null;
}
