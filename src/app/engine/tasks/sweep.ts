import type { Sweep, SweepRequest } from '../../../studies/sweep/file';
import type { Workload } from '../../../studies/sweep/operations';
import { runSweep, startSweep, type SweepListener } from '../../../studies/sweep/run';
import { workloadOf } from '../../../studies/sweep/workload';
import type { TaskContext } from '../engine';

export function start({ project, job }: TaskContext, request: SweepRequest): Promise<Sweep> {
  return startSweep(project, request, job);
}

export function run({ project, job }: TaskContext, sweep: Sweep, listener: SweepListener): Promise<Sweep> {
  return runSweep(project, sweep, job, listener);
}

export function workload({ project, job }: TaskContext): Promise<Workload> {
  return workloadOf(project.parts, job);
}
