import { traceLayer, type LayerTrace } from '../../../studies/bbq/layer';
import type { TaskContext } from '../engine';

export function trace({ project, job }: TaskContext, layer: string, rotation: number): Promise<LayerTrace> {
  return traceLayer(project.parts, layer, rotation, job);
}
