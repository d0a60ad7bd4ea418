import { groupBy } from '../../base/collections';
import { InputError } from '../../base/errors';
import { subJob, yieldOrCancel, type Job } from '../../base/job';
import type { Project } from '../../engine/project';
import type { Report, Totals } from '../../engine/results';
import { foldBatchNorm } from '../../model/fold-batch-norm';
import { backendsOf, ranOn } from './backends';
import {
  differenceBetween,
  inGridOrder,
  plannedPoints,
  recipeAt,
  SWEEP_VERSION,
  unmeasured,
  withPointsOf,
  type Sweep,
  type SweepPoint,
  type SweepRequest,
} from './file';
import {
  droppedPoints,
  expandGrid,
  furtherSettings,
  inMeasuringOrder,
  settingsKey,
  widthGroups,
  type Settings,
} from './grid';
import { identify } from './identity';
import { bitOperations } from './operations';
import { plannedBytes } from './size';
import { workloadOf } from './workload';

/** For the progress bar alone: about how many previews take as long as one measured run. */
const PREVIEWS_A_RUN = 15;

/** Hears of every step, with the report when the step was a measured run. The sweep waits for it. */
export type SweepListener = (sweep: Sweep, report: Report | null) => void | Promise<void>;

type Sweeper = Pick<Project, 'parts' | 'preview' | 'measure'>;

/** A sweep with no points yet. */
export async function startSweep(project: Project, request: SweepRequest, job: Job = {}): Promise<Sweep> {
  const { recipe, grid } = request;
  if (expandGrid(recipe, grid).length === 0) {
    const conflict = droppedPoints(recipe, grid).at(0)?.reason;
    throw new InputError(`sweep: the grid has no valid point${conflict ? `: ${conflict}` : ''}`);
  }
  const { name, float } = await project.baseline({ signal: job.signal });
  const metric = { name, float: Number.isFinite(float) ? float : null };
  const identity = await identify(project.parts);
  const runtimes = [project.parts.runtime.description];
  return { kind: 'tightbit-sweep', version: SWEEP_VERSION, ...identity, runtimes, metric, ...request, points: [] };
}

/** Takes over the points of an earlier run of the same sweep, which may have measured more or less. */
export function resumeSweep(fresh: Sweep, earlier: Sweep, source: string): Sweep {
  const sameShard = fresh.shard.index === earlier.shard.index && fresh.shard.count === earlier.shard.count;
  const difference = differenceBetween(fresh, earlier) ?? (sameShard ? null : 'shard');
  if (difference) {
    throw new InputError(`${source}: holds another sweep (the ${difference} differs); remove it or name another file`);
  }
  return withPointsOf(fresh, earlier);
}

/**
 * One N after another, so that its statistics and factorizations stay cached. A batch never spans such groups, so the
 * solver sees the same columns however the sweep is sharded or interrupted.
 */
function batchesOf(points: Settings[]): Settings[][] {
  return groupBy(points, (point) => [point.activations, furtherSettings(point)]).flatMap((alike) => widthGroups(alike));
}

function stored({ relativeError, entropy, sparsity, accumulatorBits }: Totals): SweepPoint['preview'] {
  return { relativeError, entropy, sparsity, accumulatorBits };
}

function outcomeOf({ recipe, metric, totals, audit, size, seconds }: Report): SweepPoint['measured'] {
  const value = Number.isFinite(metric.quantized) ? metric.quantized : null;
  const safe = recipe.accumulator === null ? null : audit.safe;
  return { metric: value, ...stored(totals), safe, fileBytes: size.fileBytes, seconds };
}

/** The project may have left the GPU during the step. */
function afterStep(project: Sweeper, sweep: Sweep, points: SweepPoint[]): Sweep {
  const earlier = sweep.points.length > 0 ? [sweep] : [];
  return { ...sweep, ...backendsOf([...earlier, ranOn(project.parts.backend)]), points };
}

async function previewAll(project: Sweeper, start: Sweep, job: Job, listener: SweepListener): Promise<Sweep> {
  const done = new Set(start.points.map(settingsKey));
  const batches = batchesOf(plannedPoints(start).filter((settings) => !done.has(settingsKey(settings))));
  if (batches.length === 0) return start;
  const workload = await workloadOf(project.parts, job);
  const folded = foldBatchNorm(project.parts.model);
  let sweep = start;
  for (const [index, batch] of batches.entries()) {
    await yieldOrCancel(job);
    const recipes = batch.map((settings) => recipeAt(start.recipe, settings));
    const previews = await project.preview(recipes, subJob(job, index / batches.length, (index + 1) / batches.length));
    const points = previews.map(({ recipe, chosen = recipe, totals, layers }, at): SweepPoint => ({
      ...batch[at],
      width: recipe.accumulator ?? totals.dataTypeBits,
      packedBytes: plannedBytes(recipe.foldBatchNorm ? folded : project.parts.model, chosen),
      bitOperations: bitOperations(workload, layers),
      preview: stored(totals),
      measured: null,
    }));
    sweep = afterStep(project, sweep, inGridOrder(sweep, [...sweep.points, ...points]));
    await listener(sweep, null);
  }
  return sweep;
}

/** Does what is left of a sweep. After a cancellation, the last one that the listener heard of resumes it. */
export async function runSweep(
  project: Sweeper,
  start: Sweep,
  job: Job = {},
  listener: SweepListener = () => undefined,
): Promise<Sweep> {
  const planned = plannedPoints(start);
  const previews = planned.length - start.points.length;
  const runs = inMeasuringOrder(planned, start.effort, () => 0).length;
  const share = previews / (previews + PREVIEWS_A_RUN * runs || 1);
  let sweep = await previewAll(project, start, subJob(job, 0, share), listener);

  const waiting = unmeasured(sweep);
  const measuring = subJob(job, share, 1);
  for (const [index, point] of waiting.entries()) {
    await yieldOrCancel(job);
    const step = subJob(measuring, index / waiting.length, (index + 1) / waiting.length);
    const { report } = await project.measure(recipeAt(sweep.recipe, point), step);
    const measured = { ...point, packedBytes: report.size.packedBytes, measured: outcomeOf(report) };
    const points = sweep.points.map((each) => (each === point ? measured : each));
    sweep = afterStep(project, sweep, points);
    await listener(sweep, report);
  }
  return sweep;
}
