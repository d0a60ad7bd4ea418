import { create } from 'zustand';
import { messageOf, ResourceError } from '../../base/errors';
import type { Opened } from '../engine/protocol';
import { notify, useWorkspace } from '../state/workspace';
import { saveProject, type Place } from './database';
import { STORAGE_FULL, totalBytes } from './room';
import { takeSnapshot, type Snapshot } from './snapshot';

/** Changes that come this close together are written once. */
const GATHER_MS = 400;
/** A copy of larger files that has failed is not tried at each change: while it lasts, it takes the room of the run. */
const RETRIED_BYTES = 2 ** 27;

export const KEEPING_LABELS = { saving: 'Keeping…', kept: 'Kept in this browser', failed: 'Not kept' };

export const useKeeping = create<keyof typeof KEEPING_LABELS>(() => 'saving');

/** One set of open files, and the record that they are kept in. */
interface Tenancy extends Place {
  opened: Opened;
  /** The files have yet to be written. */
  fresh: boolean;
  /** It has results, which other files must not overwrite. */
  valued: boolean;
  warned?: boolean;
  abandoned?: boolean;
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
export function continueProject(id: string, modelId: string | null): void {
  const { opened } = useWorkspace.getState();
  current = opened && { id, modelId: modelId ?? newId(), opened, fresh: false, valued: true };
}

function causeOf(error: unknown): string {
  if (error instanceof ResourceError) return error.message;
  const full = error instanceof DOMException && error.name === 'QuotaExceededError';
  return full ? STORAGE_FULL : `The browser’s storage failed (${messageOf(error)})`;
}

function warn(tenancy: Tenancy, error: unknown): void {
  if (tenancy.warned) return;
  tenancy.warned = true;
  notify('notice', `${causeOf(error)}, so this work will not outlast a reload. Save project writes it to a file.`);
}

async function write(tenancy: Tenancy, { record, files }: Snapshot): Promise<void> {
  if (!(await saveProject(tenancy, record, files, tenancy.fresh))) {
    tenancy.id = newId();
    await saveProject(tenancy, record, files, true);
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
      if (!tenancy.abandoned) await write(tenancy, snapshot);
      outcome = tenancy.abandoned ? 'failed' : 'kept';
    } catch (error) {
      warn(tenancy, error);
      // A refusal for want of room has cost nothing, and the user may make some.
      const copying = tenancy.fresh && !(error instanceof ResourceError);
      tenancy.abandoned = copying && totalBytes(Object.values(snapshot.files).flat()) > RETRIED_BYTES;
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
    const id = earlier && !earlier.valued ? earlier.id : newId();
    current = { id, modelId: earlier?.modelId ?? newId(), opened, fresh: true, valued: false };
  }
  current.valued = snapshot.record.sweep !== null || snapshot.record.reports.length > 0;
  waiting.set(current, snapshot);
  if (useKeeping.getState() === 'kept') useKeeping.setState('saving', true);
  writing ??= writeAll();
  return earlier?.valued && !earlier.warned ? earlier.id : null;
}
