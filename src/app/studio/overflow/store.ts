import { z } from 'zod';
import { create } from 'zustand';
import { messageOf } from '../../../base/errors';
import { subJob, type Job } from '../../../base/job';
import { OVERFLOW_MODES } from '../../../numerics/register';
import type { Recipe } from '../../../recipe/recipe';
import type { RequiredBits, Simulation, SimulationOptions, Variant } from '../../../studies/overflow/results';
import { workerTasks } from '../../engine/bridge';
import type * as tasks from '../../engine/tasks/overflow';
import { keepFields } from '../../state/kept';
import { pauseNeighbours } from '../../state/scheduler';
import { P_RANGE } from '../../state/series';
import { timeTask, type Task } from '../../state/task';
import { useWorkspace } from '../../state/workspace';

interface Results {
  /** Both stay, dimmed, until those of a later recipe are ready. */
  required: RequiredBits | null;
  simulation: Simulation | null;
  /** The recipe that the simulation is for. Its own may have a narrower accumulator. */
  simulatedFor: Recipe | null;
  task: Task | null;
  failure: string | null;
}

const NO_RESULTS: Results = { required: null, simulation: null, simulatedFor: null, task: null, failure: null };

export const VARIANT_LABELS: Record<Variant, string> = { unconstrained: 'Unconstrained', constrained: 'Constrained' };

export const useOverflow = create<Results & Pick<SimulationOptions, 'mode'>>(() => ({ ...NO_RESULTS, mode: 'wrap' }));

keepFields(useOverflow, 'overflow', { mode: z.enum(OVERFLOW_MODES) });

/** The first simulation narrows the accumulator by this much at a time. */
const NARROWING = 3;

const worker = workerTasks<typeof tasks>('overflow');
let controller: AbortController | null = null;

export function cancel(): void {
  controller?.abort();
  useOverflow.setState({ task: null });
}

async function start(label: string, work: (job: Job) => Promise<Partial<Results>>): Promise<void> {
  cancel();
  pauseNeighbours();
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

/** Quantizes both models, and simulates them where ordinary samples do overflow: at the recipe's P, or below it. */
export function study(recipe: Recipe): void {
  const { mode } = useOverflow.getState();
  void start('Simulating both models', async (job) => {
    const required = await worker.requiredBits(subJob(job, 0, 0.5), recipe);
    job.signal?.throwIfAborted();
    useOverflow.setState({ required });
    for (let P = Number(recipe.accumulator); ; P = Math.max(P_RANGE.min, P - NARROWING)) {
      const simulation = await worker.simulate(
        subJob(job, 0.5, 1),
        { ...recipe, accumulator: P },
        { mode, samples: null },
      );
      if (simulation.totals.unconstrained.overflowed > 0 || P <= P_RANGE.min)
        return { simulation, simulatedFor: recipe };
    }
  });
}

export function simulate(recipe: Recipe, samples: number | null): void {
  const { mode } = useOverflow.getState();
  void start('Simulating', async (job) => ({
    simulation: await worker.simulate(job, recipe, { mode, samples }),
    simulatedFor: recipe,
  }));
}

useWorkspace.subscribe((now, before) => {
  if (now.opened === before.opened) return;
  cancel();
  useOverflow.setState(NO_RESULTS);
});
