import { walkLayer, type LayerWalk } from '../../../studies/bbq/layer';
import type { TaskContext } from '../engine';

export function walk({ project, job }: TaskContext, layer: string, rotation: number): Promise<LayerWalk> {
  return walkLayer(project.parts, layer, rotation, job);
}
