import { create } from 'zustand';
import { messageOf } from '../../../base/errors';
import type { Job } from '../../../base/job';
import type { RequiredBits, Simulation, SimulationOptions, Variant } from '../../../studies/overflow/results';
import type { Recipe } from '../../../recipe/recipe';
import { workerTasks } from '../../engine/bridge';
import type * as tasks from '../../engine/tasks/overflow';
import { timeTask, type Task } from '../../state/task';
import { useWorkspace } from '../../state/workspace';

interface Results {
  /** Both stay, dimmed, until those of a later recipe are ready. */
  required: RequiredBits | null;
  simulation: Simulation | null;
  /** Null shows the layer that needs the most bits. */
  layer: string | null;
  task: Task | null;
  failure: string | null;
}

const NO_RESULTS: Results = { required: null, simulation: null, layer: null, task: null, failure: null };

export const VARIANT_LABELS: Record<Variant, string> = { unconstrained: 'Unconstrained', constrained: 'Constrained' };

export const useOverflow = create<Results & Pick<SimulationOptions, 'mode'>>(() => ({ ...NO_RESULTS, mode: 'wrap' }));

const worker = workerTasks<typeof tasks>('overflow');
let controller: AbortController | null = null;

export function cancel(): void {
  controller?.abort();
  useOverflow.setState({ task: null });
}

async function start(label: string, work: (job: Job) => Promise<Partial<Results>>): Promise<void> {
  cancel();
  const { signal } = (controller = new AbortController());
  const update = (patch: Partial<Results>): void => {
    if (!signal.aborted) useOverflow.setState(patch);
  };
  const at = timeTask();
  update({ task: at(label, 0), failure: null });
  try {
    const results = await work({ signal, onProgress: ({ fraction }) => update({ task: at(label, fraction) }) });
    update({ ...results, task: null });
  } catch (error) {
    update({ failure: messageOf(error), task: null });
  }
}

export function findRequiredBits(recipe: Recipe): void {
  void start('Quantizing both models', async (job) => ({ required: await worker.requiredBits(job, recipe) }));
}

export function simulate(recipe: Recipe, samples: number | null): void {
  const { mode } = useOverflow.getState();
  void start('Simulating', async (job) => ({ simulation: await worker.simulate(job, recipe, { mode, samples }) }));
}

useWorkspace.subscribe((now, before) => {
  if (now.opened === before.opened) return;
  cancel();
  useOverflow.setState(NO_RESULTS);
});
