import type { Job } from '../../base/job';
import { stagedGraph, withGraph } from '../../engine/executor/graph';
import { trafficOf } from '../../engine/executor/traffic';
import type { ProjectParts } from '../../engine/project';
import type { Workload } from './operations';

const known = new WeakMap<ProjectParts, Workload>();

export async function workloadOf(parts: ProjectParts, job: Job = {}): Promise<Workload> {
  const cached = known.get(parts);
  if (cached) return cached;
  const [batch] = parts.calibration.batches;
  const { rows } = await withGraph(stagedGraph(parts.model, parts), (graph) => trafficOf(graph, batch, job));
  const workload: Workload = new Map();
  for (const [{ name, op, role, inputs, outputs }, count] of rows) {
    workload.set(name, { multiplyAdds: op === 'Gather' ? 0 : count * inputs * outputs, body: role === 'body' });
  }
  known.set(parts, workload);
  return workload;
}
