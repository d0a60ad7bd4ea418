import { proxy, wrap, type Remote } from 'comlink';
import { z } from 'zod';
import { create } from 'zustand';
import { messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { DataOptions } from '../../data/options';
import { parsePlan, planSchema, type Plan } from '../../train/plan';
import type { Preset } from '../../train/presets';
import type { Checkpoint } from '../../train/report';
import { demoFiles } from '../shell/demos';
import { keep, keepFields, keptText } from '../state/kept';
import { addFiles, useWorkspace } from '../state/workspace';
import { forgetTraining, keepTraining, keptRuns } from './history';
import type { Run } from './run';
import { NUMBERS, withTyped, type Typed } from './typed';
import type { DataSummary, Outcome, Trainer } from './worker';

export const DEMO_DATA: Record<string, { label: string; files: string[] }> = {
  'fashion-cnn': { label: 'Fashion-MNIST', files: ['train.npz', 'eval.npz'] },
  'sotu-llama': { label: 'State of the Union', files: ['train.txt'] },
};

interface State {
  data: DataSummary | null;
  /** The demo that the data came from. */
  demo: string | null;
  /** The latest files, read or not. */
  files: SourceFile[];
  reading: boolean;
  failure: string | null;
  plan: Plan;
  typed: Typed;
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
  typed: {},
  runs: [],
}));

keepFields(useTraining, 'training', {
  plan: planSchema,
  typed: z.partialRecord(z.enum(Object.keys(NUMBERS) as (keyof Typed)[]), z.string()),
});

let connection: { trainer: Remote<Trainer>; stopped: Promise<never> } | null = null;
/** What the worker was given, for a new worker after a crash. */
let source: Parameters<Trainer['open']> | null = null;
let queue = Promise.resolve();
let lastId = 0;

/** A browser that bars storage has kept none. Runs are numbered anew, as two tabs may have used one number. */
const restored = keptRuns().then(
  (runs) => {
    const free = runs.map((run) => {
      lastId = Math.max(lastId + 1, run.id);
      if (lastId === run.id) return run;
      const renumbered = { ...run, id: lastId };
      void forgetTraining(run).then(() => keepTraining(renumbered));
      return renumbered;
    });
    useTraining.setState({ runs: free });
  },
  () => undefined,
);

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
  if (run.outcome) forgetTraining(run).catch(() => undefined);
  useTraining.setState(({ runs }) => ({ runs: runs.filter(({ id }) => id !== run.id) }));
}

export function togglePause({ id, status }: Run): void {
  void (status === 'paused' ? connection?.trainer.resume() : connection?.trainer.pause());
  update(id, { status: status === 'paused' ? 'running' : 'paused' });
}

/** It waits for the runs that were started on the earlier data. */
export function loadData(
  read: () => Promise<SourceFile[]>,
  options: Partial<DataOptions> = {},
  demo: string | null = null,
): Promise<boolean> {
  useTraining.setState({ reading: true, failure: null });
  const load = async (): Promise<boolean> => {
    const files = await read();
    useTraining.setState({ files });
    await Promise.all([restored, queue]);
    const data = await call((trainer) => trainer.open(files, options));
    source = [files, options];
    keep('training demo', demo ?? '');
    const { plan } = useTraining.getState();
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

/** After a reload, the demo that was open. */
export function reloadDemo(): void {
  const [{ data, reading }, id] = [useTraining.getState(), keptText('training demo')];
  if (!data && !reading && Object.hasOwn(DEMO_DATA, id)) void loadDemo(id);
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
    const ended = { outcome, checkpoints, status: diverged ? 'diverged' : 'done', failure: diverged } as const;
    const unkept = await keepTraining({ ...run, ...ended }).then(
      () => null,
      (error: unknown) => `It will not outlast a reload: the browser’s storage failed (${messageOf(error)}).`,
    );
    update(id, { ...ended, failure: diverged ?? unkept });
  } catch (error) {
    if (runOf(id)?.status !== 'cancelled') update(id, { status: 'failed', failure: messageOf(error) });
  }
  // A pause that came with the last step must not hold up the next run.
  void connection?.trainer.resume();
}

export function startRun(plan: Plan, data: DataSummary, from: number | null): number {
  const id = ++lastId;
  const fresh = { status: 'waiting', outcome: null, failure: null } as const;
  const run: Run = { id, startedAt: Date.now(), plan, data, from, checkpoints: [], ...fresh };
  useTraining.setState(({ runs }) => ({ runs: [...runs, run] }));
  queue = queue.then(() => execute(id));
  return id;
}

/** With the typed numbers; on the open data where that suits it, and otherwise on its own demo's. */
export async function startPreset({ demo, plans, fromFloat }: Preset): Promise<void> {
  const typed = plans.map((plan) => withTyped(plan, useTraining.getState().typed));
  const failure = typed.find((plan) => typeof plan === 'string');
  if (failure) return useTraining.setState({ failure });
  const [first, ...others] = typed as Plan[];
  const suits = useTraining.getState().data?.kind === (first.network === 'transformer' ? 'text' : 'labelled');
  const data = suits || (await loadDemo(demo)) ? useTraining.getState().data : null;
  if (!data) return;
  const id = startRun(first, data, null);
  for (const plan of others) startRun(plan, data, fromFloat ? id : null);
}

/** A float model comes with samples, to be quantized. A quantized one opens in the audit. */
export function openInStudio({ file, samples }: Outcome, name: string): void {
  if (file) void addFiles(async () => [{ name, blob: file }, ...samples], { alone: true });
}
