import { create } from 'zustand';
import { messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Job, Progress } from '../../base/job';
import type { BackendChoice } from '../../compute/select';
import { givenOptions, type DataOptions } from '../../data/options';
import { callEngine, recoverWith } from '../engine/bridge';
import { NO_FILES, type Attempt, type Opened, type Selection } from '../engine/protocol';
import type { Origin } from './origin';
import { showPage } from './page';
import { timeTask, type Task } from './task';

interface Message {
  kind: 'error' | 'notice';
  text: string;
  action?: { label: string; run: () => void };
}

interface Workspace {
  opened: Opened | null;
  /** Where the open model came from; null for files on this machine. */
  origin: Origin | null;
  /** The one in use now, which after a fault may not be the one that the files were opened on. */
  backend: Opened['backend'] | null;
  /** Files that could not be read for want of an option or another file. `setDataOptions` or a drop retries them. */
  pending: Selection | null;
  /** Why they could not. */
  pendingReason: string;
  dataPanelOpen: boolean;
  choice: BackendChoice;
  loading: Task | null;
  message: Message | null;
  /** How often the engine has been started again after a fault. */
  restarts: number;
}

export const BACKEND_LABELS: Record<BackendChoice, string> = { auto: 'Auto', webgpu: 'WebGPU', cpu: 'CPU' };

function choiceInLink(): BackendChoice {
  const asked = new URLSearchParams(location.search).get('backend') ?? '';
  return Object.hasOwn(BACKEND_LABELS, asked) ? (asked as BackendChoice) : 'auto';
}

/** The open files and the backend. This is all the state that the start page needs. */
export const useWorkspace = create<Workspace>(() => ({
  opened: null,
  origin: null,
  backend: null,
  pending: null,
  pendingReason: '',
  dataPanelOpen: false,
  choice: choiceInLink(),
  loading: null,
  message: null,
  restarts: 0,
}));

let queue = Promise.resolve(true);
let controller: AbortController | null = null;
/** The data options for the next files that are added. */
let awaitedOptions: Partial<DataOptions> | null = null;

interface Before {
  selection: Selection;
  pending: Selection | null;
  choice: BackendChoice;
}

/** Changes run in turn, so that files dropped in quick succession all count. A failure gives false, and leaves open what was open. */
function change(
  label: string,
  work: (before: Before, job: Job) => Promise<Attempt & { origin?: Origin | null }>,
): Promise<boolean> {
  return (queue = queue.then(async () => {
    const { opened: earlier, pending, choice, origin: kept, message: shown } = useWorkspace.getState();
    const { signal } = (controller = new AbortController());
    const at = timeTask();
    const onProgress = ({ phase, detail, fraction }: Progress): void => {
      // Progress comes by a channel of its own, and may trail the result.
      if (!useWorkspace.getState().loading) return;
      const doing = phase === 'reading' ? `Reading ${detail}` : 'Running the float model';
      useWorkspace.setState({ loading: at(doing, fraction) });
    };
    useWorkspace.setState({ loading: at(label, 0), message: null });
    try {
      const attempt = await work(
        { selection: earlier?.selection ?? NO_FILES, pending, choice },
        { signal, onProgress },
      );
      if ('opened' in attempt) {
        const { opened } = attempt;
        const message = opened.notice ? ({ kind: 'notice', text: opened.notice } as const) : null;
        const origin = attempt.origin ?? (opened.selection.modelKey === earlier?.selection.modelKey ? kept : null);
        useWorkspace.setState({ opened, origin, backend: opened.backend, pending: null, loading: null, message });
        return true;
      }
      const message = { kind: 'error', text: attempt.reason } as const;
      useWorkspace.setState({ pending: attempt.pending, pendingReason: attempt.reason, loading: null, message });
    } catch (error) {
      // Files that are waiting keep their message.
      const message = signal.aborted ? pending && shown : ({ kind: 'error', text: messageOf(error) } as const);
      useWorkspace.setState({ loading: null, message });
    }
    return false;
  }));
}

/** The one way in for drops, picked files, downloads and demos. With `alone`, the files replace all that are open. */
export function addFiles(
  read: (job: Job) => Promise<SourceFile[]>,
  { alone = false, origin }: { alone?: boolean; origin?: Origin } = {},
): Promise<boolean> {
  showPage('studio');
  return change('Reading the files', async ({ selection, pending, choice }, job) => {
    const files = await read(job);
    const start = alone ? NO_FILES : { ...selection, options: awaitedOptions ?? selection.options };
    const earlier = { selection: start, pending: alone ? null : pending };
    awaitedOptions = null;
    return { ...(await callEngine<Attempt>(job, (engine, id) => engine.add(id, earlier, files, choice))), origin };
  });
}

/** Opens files whose parts are known already, in place of all that are open. */
export function openSelection(
  read: (job: Job) => Promise<{ selection: Selection; origin: Origin | null }>,
): Promise<boolean> {
  showPage('studio');
  return change('Opening the project', async ({ choice }, job) => {
    const { selection, origin } = await read(job);
    const keyed = { ...selection, modelKey: Math.random() };
    return { ...(await callEngine<Attempt>(job, (engine, id) => engine.open(id, keyed, choice))), origin };
  });
}

function reselect(label: string, edit: (before: Before) => Selection): Promise<boolean> {
  return change(label, (before, job) =>
    callEngine<Attempt>(job, (engine, id) => engine.open(id, edit(before), before.choice)),
  );
}

/** Reads the waiting files, or else the open ones, again. A field set to null goes back to being guessed. */
export function setDataOptions(patch: Partial<DataOptions>): void {
  reselect('Reading the data', ({ selection, pending }) => {
    const files = pending ?? selection;
    return { ...files, options: { ...files.options, ...patch } };
  });
}

/** Takes the options of a link or a report in place of the user's. With no model open, they wait for one. */
export function adoptDataOptions(options: Partial<DataOptions>): void {
  const { opened, pending } = useWorkspace.getState();
  const current = (pending ?? opened?.selection)?.options ?? {};
  const sorted = (given: Partial<DataOptions>): string => JSON.stringify(Object.entries(givenOptions(given)).sort());
  if (sorted(current) === sorted(options)) return;
  if (!opened?.model && !pending) awaitedOptions = options;
  else void reselect('Reading the data', ({ selection, pending: waiting }) => ({ ...(waiting ?? selection), options }));
}

export function swapData(): void {
  reselect('Swapping the data', ({ selection }) => ({
    ...selection,
    calibration: selection.evaluation,
    evaluation: selection.calibration,
  }));
}

/** The set that is left is split, like any that comes alone. */
export function removeSet(part: 'calibration' | 'evaluation'): void {
  void reselect('Removing the set', ({ selection }) => ({
    ...selection,
    calibration: part === 'calibration' ? selection.evaluation : selection.calibration,
    evaluation: undefined,
  }));
}

export function closeFiles(): Promise<boolean> {
  return reselect('Closing', () => NO_FILES);
}

export function chooseBackend(choice: BackendChoice): void {
  change('Changing the backend', async ({ selection }, job) => {
    const attempt = await callEngine<Attempt>(job, (engine, id) => engine.open(id, selection, choice));
    if (!('opened' in attempt)) throw new Error(attempt.reason);
    useWorkspace.setState({ choice });
    const url = new URL(location.href);
    url.searchParams.set('backend', choice);
    history.replaceState(history.state, '', url);
    return attempt;
  });
}

export function notify(kind: Message['kind'], text: string, action?: Message['action']): void {
  useWorkspace.setState({ message: { kind, text, action } });
}

recoverWith({
  // `opened` stays the same object, so the results that belong to it stay too.
  async reopen(engine, id, reason) {
    const { opened, choice } = useWorkspace.getState();
    if (!opened) return;
    try {
      const attempt: Attempt = await engine.open(id, opened.selection, choice);
      if (!('opened' in attempt)) throw new Error(attempt.reason);
      useWorkspace.setState(({ restarts }) => ({ backend: attempt.opened.backend, restarts: restarts + 1 }));
      notify('notice', `${reason}. It has been started again, and the results so far are kept.`);
    } catch (error) {
      notify('error', `${reason}, and the files could not be opened again: ${messageOf(error)}`);
    }
  },
  onBackend(backend) {
    const hasLeftGpu = backend.kind !== useWorkspace.getState().backend?.kind;
    useWorkspace.setState({ backend });
    if (hasLeftGpu) notify('notice', 'The GPU failed, so the work goes on with the CPU. The results so far are kept.');
  },
});

export function showDataPanel(dataPanelOpen: boolean): void {
  useWorkspace.setState({ dataPanelOpen });
}

export function cancelLoading(): void {
  controller?.abort();
}

/** Also lets go of the files that the message was about. */
export function dismissMessage(): void {
  useWorkspace.setState({ message: null, pending: null });
}
