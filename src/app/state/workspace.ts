import { create } from 'zustand';
import { messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import type { BackendChoice } from '../../compute/select';
import { callEngine } from '../engine/bridge';
import type { Opened, Selection } from '../engine/protocol';
import { timeTask, type Task } from './task';

interface Workspace {
  opened: Opened | null;
  choice: BackendChoice;
  loading: Task | null;
  message: { kind: 'error' | 'notice'; text: string } | null;
}

export const BACKEND_LABELS: Record<BackendChoice, string> = { auto: 'Auto', webgpu: 'WebGPU', cpu: 'CPU' };
const NO_FILES: Selection = { model: [] };

function choiceInLink(): BackendChoice {
  const asked = new URLSearchParams(location.search).get('backend') ?? '';
  return Object.hasOwn(BACKEND_LABELS, asked) ? (asked as BackendChoice) : 'auto';
}

/** The open files and the backend. This is all the state that the start page needs. */
export const useWorkspace = create<Workspace>(() => ({
  opened: null,
  choice: choiceInLink(),
  loading: null,
  message: null,
}));

let queue = Promise.resolve();
let controller: AbortController | null = null;

/** Changes run in turn, so that files dropped in quick succession all count. A failure changes only the message. */
function change(label: string, work: (selection: Selection, choice: BackendChoice, job: Job) => Promise<Opened>): void {
  queue = queue.then(async () => {
    const { opened: earlier, choice } = useWorkspace.getState();
    const { signal } = (controller = new AbortController());
    const at = timeTask();
    useWorkspace.setState({ loading: at(label, 0), message: null });
    try {
      const opened = await work(earlier?.selection ?? NO_FILES, choice, {
        signal,
        onProgress: ({ fraction }) => useWorkspace.setState({ loading: at('Running the float model', fraction) }),
      });
      const message = opened.notice ? ({ kind: 'notice', text: opened.notice } as const) : null;
      useWorkspace.setState({ opened, loading: null, message });
    } catch (error) {
      const message = signal.aborted ? null : ({ kind: 'error', text: messageOf(error) } as const);
      useWorkspace.setState({ loading: null, message });
    }
  });
}

/** The one way in for drops, picked files and demos. With `alone`, the files replace all that are open. */
export function addFiles(read: (job: Job) => Promise<SourceFile[]>, { alone = false } = {}): void {
  change('Reading the files', async (selection, choice, job) => {
    const files = await read(job);
    return callEngine(job, (engine, id) => engine.add(id, alone ? NO_FILES : selection, files, choice));
  });
}

function reselect(label: string, edit: (selection: Selection) => Selection): void {
  change(label, (selection, choice, job) => callEngine(job, (engine, id) => engine.open(id, edit(selection), choice)));
}

export function swapData(): void {
  reselect('Swapping the data', (files) => ({
    ...files,
    calibration: files.evaluation,
    evaluation: files.calibration,
  }));
}

export function closeFiles(): void {
  reselect('Closing', () => NO_FILES);
}

export function chooseBackend(choice: BackendChoice): void {
  change('Changing the backend', async (selection, _earlier, job) => {
    const opened = await callEngine(job, (engine, id) => engine.open(id, selection, choice));
    useWorkspace.setState({ choice });
    const url = new URL(location.href);
    url.searchParams.set('backend', choice);
    history.replaceState(history.state, '', url);
    return opened;
  });
}

export function cancelLoading(): void {
  controller?.abort();
}

export function dismissMessage(): void {
  useWorkspace.setState({ message: null });
}
