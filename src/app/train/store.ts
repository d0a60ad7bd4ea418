import { proxy, wrap, type Remote } from 'comlink';
import { create } from 'zustand';
import { messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { DataOptions } from '../../data/options';
import { parsePlan, type Plan } from '../../train/plan';
import type { Preset } from '../../train/presets';
import type { Checkpoint } from '../../train/report';
import { demoFiles } from '../shell/demos';
import { addFiles, useWorkspace } from '../state/workspace';
import type { DataSummary, Trainer, Outcome } from './worker';

export const DEMO_DATA: Record<string, { label: string; files: string[] }> = {
  'fashion-cnn': { label: 'Fashion-MNIST', files: ['train.npz', 'eval.npz'] },
  'sotu-llama': { label: 'State of the Union', files: ['train.txt'] },
};

export interface Run {
  id: number;
  plan: Plan;
  /** The float run that it starts from. */
  from: number | null;
  status: 'waiting' | 'running' | 'paused' | 'done' | 'diverged' | 'cancelled' | 'failed';
  checkpoints: Checkpoint[];
  outcome: Outcome | null;
  failure: string | null;
}

interface State {
  data: DataSummary | null;
  /** The demo that the data came from. */
  demo: string | null;
  /** The latest files, read or not. */
  files: SourceFile[];
  reading: boolean;
  failure: string | null;
  plan: Plan;
  runs: Run[];
}

/** It outlives the view, so that training goes on while another page is open. */
export const useTraining = create<State>(() => ({
  data: null,
  demo: null,
  files: [],
  reading: false,
  failure: null,
  plan: parsePlan({}),
  runs: [],
}));

let connection: { trainer: Remote<Trainer>; stopped: Promise<never> } | null = null;
/** What the worker was given, for a new worker after a crash. */
let source: Parameters<Trainer['open']> | null = null;
let queue = Promise.resolve();
let lastId = 0;

function connect(): NonNullable<typeof connection> {
  const worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
  const stopped = new Promise<never>((_, reject) => {
    worker.addEventListener('error', ({ message }) => {
      worker.terminate();
      connection = null;
      reject(new Error(`The training worker stopped: ${message || 'its script did not load'}`));
    });
  });
  return { trainer: wrap<Trainer>(worker), stopped };
}

async function call<T>(work: (trainer: Remote<Trainer>) => Promise<T>): Promise<T> {
  const fresh = connection === null;
  const { trainer, stopped } = (connection ??= connect());
  if (fresh && source) await Promise.race([trainer.open(...source), stopped]);
  return Promise.race([work(trainer), stopped]);
}

function runOf(id: number | null): Run | undefined {
  return useTraining.getState().runs.find((run) => run.id === id);
}

function update(id: number, change: Partial<Run>): void {
  useTraining.setState(({ runs }) => ({ runs: runs.map((run) => (run.id === id ? { ...run, ...change } : run)) }));
}

export function isActive({ status }: Run): boolean {
  return status === 'waiting' || status === 'running' || status === 'paused';
}

export function cancelRun(run: Run): void {
  if (!isActive(run)) return;
  if (run.status !== 'waiting') void connection?.trainer.cancel();
  update(run.id, { status: 'cancelled' });
}

export function removeRun(run: Run): void {
  cancelRun(run);
  useTraining.setState(({ runs }) => ({ runs: runs.filter(({ id }) => id !== run.id) }));
}

export function togglePause({ id, status }: Run): void {
  void (status === 'paused' ? connection?.trainer.resume() : connection?.trainer.pause());
  update(id, { status: status === 'paused' ? 'running' : 'paused' });
}

/** Runs are compared on one set of data, so they go once other data has been read. */
export function loadData(
  read: () => Promise<SourceFile[]>,
  options: Partial<DataOptions> = {},
  demo: string | null = null,
): Promise<boolean> {
  useTraining.setState({ reading: true, failure: null });
  const load = async (): Promise<boolean> => {
    const files = await read();
    useTraining.setState({ files });
    const data = await call((trainer) => trainer.open(files, options));
    source = [files, options];
    const { runs, plan } = useTraining.getState();
    runs.forEach(removeRun);
    const network = data.kind === 'text' ? 'transformer' : plan.network === 'transformer' ? 'mlp' : plan.network;
    const method = data.kind === 'text' && plan.method === 'logbtq' ? 'float' : plan.method;
    useTraining.setState({ data, demo, reading: false, plan: { ...plan, network, method } });
    return true;
  };
  return load().catch((error: unknown) => {
    useTraining.setState({ reading: false, failure: messageOf(error) });
    return false;
  });
}

export function loadDemo(id: string): Promise<boolean> {
  return loadData(() => demoFiles(id, DEMO_DATA[id].files), {}, id);
}

async function execute(id: number): Promise<void> {
  const run = runOf(id);
  if (run?.status !== 'waiting') return;
  const from = runOf(run.from)?.outcome?.weights ?? undefined;
  if (run.from !== null && !from) return update(id, { status: 'failed', failure: 'Its float run did not finish.' });
  update(id, { status: 'running' });
  const request = {
    plan: run.plan,
    from,
    device: useWorkspace.getState().choice === 'webgpu' ? 'webgpu' : 'wasm',
  } as const;
  const onCheckpoint = (point: Checkpoint): void => {
    const now = runOf(id);
    if (now && isActive(now)) update(id, { checkpoints: [...now.checkpoints, point] });
  };
  try {
    const outcome = await call((trainer) => trainer.train(request, proxy(onCheckpoint)));
    const { diverged, checkpoints } = outcome.report;
    update(id, { outcome, checkpoints, status: diverged ? 'diverged' : 'done', failure: diverged });
  } catch (error) {
    if (runOf(id)?.status !== 'cancelled') update(id, { status: 'failed', failure: messageOf(error) });
  }
  // A pause that came with the last step must not hold up the next run.
  void connection?.trainer.resume();
}

export function startRun(plan: Plan, from: number | null): number {
  const id = ++lastId;
  const run: Run = { id, plan, from, status: 'waiting', checkpoints: [], outcome: null, failure: null };
  useTraining.setState(({ runs }) => ({ runs: [...runs, run] }));
  queue = queue.then(() => execute(id));
  return id;
}

/** On the open data where that suits it, and otherwise on its own demo's. */
export async function startPreset({ demo, plans, fromFloat }: Preset): Promise<void> {
  const [first, ...others] = plans.map((plan) => parsePlan({ ...plan, seed: useTraining.getState().plan.seed }));
  const suits = useTraining.getState().data?.kind === (first.network === 'transformer' ? 'text' : 'labelled');
  if (!suits && !(await loadDemo(demo))) return;
  const id = startRun(first, null);
  for (const plan of others) startRun(plan, fromFloat ? id : null);
}

/** A float model comes with samples, to be quantized. A quantized one opens in the audit. */
export function openInStudio({ plan, outcome }: Run, name: string): void {
  const model = { name, blob: outcome?.file as Blob };
  addFiles(async () => [model, ...(plan.method === 'float' ? await call((trainer) => trainer.studioFiles()) : [])], {
    alone: true,
  });
}
