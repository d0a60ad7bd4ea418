import { proxy } from 'comlink';
import { z } from 'zod';
import { create } from 'zustand';
import { InputError, messageOf } from '../../base/errors';
import type { Job } from '../../base/job';
import {
  differenceBetween,
  plannedPoints,
  recipeAt,
  withPointsOf,
  type Sweep,
  type SweepPoint,
  type SweepRequest,
} from '../../studies/sweep/file';
import {
  DEFAULT_SEARCH_BUDGET,
  gridSchema,
  searchBudgetSchema,
  type SearchBudget,
  type SweepGrid,
} from '../../studies/sweep/grid';
import type { Workload } from '../../studies/sweep/operations';
import type { SweepListener } from '../../studies/sweep/run';
import { callEngine, workerTasks } from '../engine/bridge';
import type * as sweepTasks from '../engine/tasks/sweep';
import { keep, keepFields } from './kept';
import { recipeKey } from './plan';
import { pauseNeighbours } from './scheduler';
import { keepRun, knownRuns, useStudio } from './studio';
import { timeTask, type Task } from './task';
import { dismissMessage, notify, useWorkspace } from './workspace';

export type Cost = 'width' | 'packedBytes' | 'bitOperations';

interface Outcome {
  sweep: Sweep | null;
  task: Task | null;
  failure: string | null;
  /** Fetched when a chart first needs bit operations. */
  workload: Workload | null;
}

const NO_OUTCOME: Outcome = { sweep: null, task: null, failure: null, workload: null };
const tasks = workerTasks<typeof sweepTasks>('sweep');
let controller = new AbortController();

/** It outlives the tab, so a sweep goes on while another view is open. `picked` holds the axes that were touched. */
export const useSweep = create<Outcome & { picked: Partial<SweepGrid>; effort: SearchBudget; cost: Cost }>(() => ({
  ...NO_OUTCOME,
  picked: {},
  effort: DEFAULT_SEARCH_BUDGET,
  cost: 'width',
}));

keepFields(useSweep, 'sweep', {
  picked: gridSchema.partial(),
  effort: searchBudgetSchema,
  cost: z.enum(['width', 'packedBytes', 'bitOperations']),
});

export function cancelSweep(): void {
  controller.abort();
  useSweep.setState({ task: null });
}

useWorkspace.subscribe((now, before) => {
  if (now.opened === before.opened) return;
  cancelSweep();
  useSweep.setState(NO_OUTCOME);
});

/** A sweep may go on with another backend: after a fault, or on another machine. */
function unfitness(fresh: Sweep, earlier: Sweep): string | null {
  return differenceBetween(fresh, { ...earlier, backend: fresh.backend });
}

/** The points of an earlier sweep of the same files that are runs of this one too, whatever its grid. */
function sharedPoints(fresh: Sweep, earlier: Sweep): SweepPoint[] {
  if (unfitness(fresh, { ...earlier, grid: fresh.grid, recipe: fresh.recipe })) return [];
  const byRecipe = new Map(earlier.points.map((point) => [recipeKey(recipeAt(earlier.recipe, point)), point]));
  return plannedPoints(fresh).flatMap((settings) => {
    const known = byRecipe.get(recipeKey(recipeAt(fresh.recipe, settings)));
    if (!known) return [];
    const { width, packedBytes, bitOperations, preview, measured } = known;
    return { ...settings, width, packedBytes, bitOperations, preview, measured };
  });
}

export function showSweep(sweep: Sweep): void {
  cancelSweep();
  useSweep.setState({ sweep, picked: sweep.grid, effort: sweep.effort, failure: null });
}

/** Shows a stored sweep, if it was made from the open files. */
export async function adoptSweep(stored: Sweep, source: string): Promise<void> {
  if (!useWorkspace.getState().opened?.baseline) {
    throw new InputError(`${source}: a sweep of ${stored.model.name}; open that model and its samples first`);
  }
  const { recipe, grid, effort, shard } = stored;
  const difference = unfitness(await tasks.start({}, { recipe, grid, effort, shard }), stored);
  if (difference) throw new InputError(`${source}: a sweep of other files (the ${difference} differs)`);
  showSweep(stored);
  keep('view', 'trade-offs');
  keep('fold Sweep', true);
  notify('notice', `${source} is open under Trade-offs, Sweep.`);
}

function offerEarlier(earlier: Sweep): void {
  const run = (): void => {
    showSweep(earlier);
    dismissMessage();
  };
  notify('notice', 'This sweep takes the place of the earlier one.', { label: 'Undo', run });
}

/** Keeps the points that are on the new grid too, so starting again resumes. */
export async function beginSweep(request: SweepRequest): Promise<void> {
  cancelSweep();
  pauseNeighbours();
  const { signal } = (controller = new AbortController());
  const publish = (outcome: Partial<Outcome>): void => {
    if (!signal.aborted) useSweep.setState(outcome);
  };
  const at = timeTask();
  const job: Job = { signal, onProgress: ({ fraction }) => publish({ task: at('Sweeping', fraction) }) };
  const listener: SweepListener = (sweep, report) => {
    publish({ sweep });
    if (report && !signal.aborted) keepRun(report);
  };
  publish({ task: at('Sweeping', 0), failure: null });
  try {
    const fresh = await tasks.start(job, request);
    const earlier = useSweep.getState().sweep;
    const points = earlier ? sharedPoints(fresh, earlier) : [];
    publish({ sweep: earlier ? withPointsOf(fresh, { ...(points.length > 0 ? earlier : fresh), points }) : fresh });
    if (earlier && points.length < earlier.points.length && !signal.aborted) offerEarlier(earlier);
    // A new worker, after a fault, takes up from the points that there are by then.
    const finished = await callEngine(job, (engine, id) =>
      engine.task(id, 'sweep', 'run', useSweep.getState().sweep, knownRuns(), proxy(listener)),
    );
    publish({ sweep: finished as Sweep, task: null });
  } catch (error) {
    publish({ task: null, failure: messageOf(error) });
  }
}

export async function fetchWorkload(signal: AbortSignal): Promise<void> {
  try {
    const workload = await tasks.workload({ signal });
    if (!signal.aborted) useSweep.setState({ workload });
  } catch (error) {
    if (!signal.aborted) useStudio.setState({ failure: messageOf(error) });
  }
}
