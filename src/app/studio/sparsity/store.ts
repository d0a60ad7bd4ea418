import { create } from 'zustand';
import { messageOf } from '../../../base/errors';
import type { Job } from '../../../base/job';
import type { Report } from '../../../engine/results';
import { recipeSchema, type Recipe } from '../../../recipe/recipe';
import { recipeOfRun, RUNS, type Run } from '../../../studies/pruning/orders';
import type { ModelCollisions } from '../../../studies/pruning/study';
import { workerTasks } from '../../engine/bridge';
import type * as tasks from '../../engine/tasks/sparsity';
import { keepFields } from '../../state/kept';
import { recipeKey } from '../../state/plan';
import { keepRun, useStudio } from '../../state/studio';
import { timeTask, type Task } from '../../state/task';
import { useWorkspace } from '../../state/workspace';

export const RUN_LABELS: Record<Run, string> = {
  'prune-alone': 'Pruning alone',
  'quantize-alone': 'Quantizing alone',
  'prune-first': 'Prune first',
  'quantize-first': 'Quantize first',
};

export type Reports = Partial<Record<Run, Report>>;

interface State {
  /** The view's own choices. Null follows the studio's recipe. */
  pattern: string | null;
  score: Recipe['pruneScore'] | null;
  collisions: Partial<Record<string, ModelCollisions>>;
  task: Task | null;
  failure: string | null;
}

const START = { collisions: {}, task: null, failure: null };

export const useSparsity = create<State>(() => ({ ...START, pattern: null, score: null }));
keepFields(useSparsity, 'pruning', { pattern: recipeSchema.shape.sparsity, score: recipeSchema.shape.pruneScore });

const worker = workerTasks<typeof tasks>('sparsity');
let running = new AbortController();

export function keyOfRun(recipe: Recipe, run: Run): string {
  return recipeKey(recipeOfRun(recipe, run));
}

/** Collisions depend on neither the score nor the order. */
export function keyOfCollisions(recipe: Recipe): string {
  return keyOfRun({ ...recipe, pruneScore: 'magnitude' }, 'quantize-first');
}

export function cancel(): void {
  running.abort();
  useSparsity.setState({ task: null, failure: null });
}

/** Measures whatever is still missing, and shows each result as it comes. */
export async function compare(recipe: Recipe): Promise<void> {
  cancel();
  const { signal } = (running = new AbortController());
  const known = useSparsity.getState();
  const publish = (patch: (state: State) => Partial<State>): void => {
    if (!signal.aborted) useSparsity.setState(patch);
  };
  const missing = RUNS.filter((run) => !useStudio.getState().reports.has(keyOfRun(recipe, run)));
  const at = timeTask();
  const step = (index: number, label: string): Job => {
    const show = (fraction: number): void =>
      publish(() => ({ task: at(label, (index + fraction) / (missing.length + 1)) }));
    show(0);
    return { signal, onProgress: ({ fraction }) => show(fraction) };
  };
  try {
    for (const [index, run] of missing.entries()) {
      const report = await worker.measure(step(index, RUN_LABELS[run]), recipeOfRun(recipe, run));
      signal.throwIfAborted();
      keepRun(report);
    }
    const key = keyOfCollisions(recipe);
    const found = known.collisions[key] ?? (await worker.collisions(step(missing.length, 'Collisions'), recipe));
    publish(({ collisions }) => ({ collisions: { ...collisions, [key]: found }, task: null }));
  } catch (error) {
    publish(() => ({ failure: messageOf(error), task: null }));
  }
}

useWorkspace.subscribe(({ opened }, before) => {
  if (opened === before.opened) return;
  running.abort();
  useSparsity.setState(START);
});
