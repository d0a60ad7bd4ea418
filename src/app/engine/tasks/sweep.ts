import type { Report } from '../../../engine/results';
import type { Sweep, SweepRequest } from '../../../studies/sweep/file';
import type { Workload } from '../../../studies/sweep/operations';
import { runSweep, startSweep, type SweepListener } from '../../../studies/sweep/run';
import { workloadOf } from '../../../studies/sweep/workload';
import type { TaskContext } from '../engine';
import { withKnownRuns } from '../known-runs';

export function start({ project, job }: TaskContext, request: SweepRequest): Promise<Sweep> {
  return startSweep(project, request, job);
}

export function run(
  { project, job }: TaskContext,
  sweep: Sweep,
  known: Report[],
  listener: SweepListener,
): Promise<Sweep> {
  return runSweep(withKnownRuns(project, known), sweep, job, listener);
}

export function workload({ project, job }: TaskContext): Promise<Workload> {
  return workloadOf(project.parts, job);
}
