import type { Job } from '../../base/job';
import { FloatPass, inputsOf } from '../../engine/passes';
import type { ProjectParts } from '../../engine/project';
import { rowCount } from '../../model/rows';
import { cutStages } from '../../model/stages';
import type { Workload } from './operations';

const known = new WeakMap<ProjectParts, Workload>();

/** Runs one batch, since a file seldom declares the shapes that decide how many rows each layer multiplies. */
export async function workloadOf(parts: ProjectParts, job: Job = {}): Promise<Workload> {
  const cached = known.get(parts);
  if (cached) return cached;
  const [batch] = parts.calibration.batches;
  const stages = cutStages(parts.model, parts.runtime);
  const pass = new FloatPass(parts.model, stages, [batch]);
  const workload: Workload = new Map();
  try {
    let live = pass.start;
    for (const [index, { layers }] of stages.slice(0, -1).entries()) {
      live = await pass.after(index, live, job);
      for (const layer of layers) {
        const rows = layer.op === 'Gather' ? 0 : rowCount(layer, inputsOf(layer, live)[0].dims);
        const multiplyAdds = (rows * layer.inputs * layer.outputs) / batch.count;
        workload.set(layer.name, { multiplyAdds, body: layer.role === 'body' });
      }
    }
  } finally {
    for (const stage of stages) await stage.release();
  }
  known.set(parts, workload);
  return workload;
}
