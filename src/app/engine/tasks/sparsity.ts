import { collisionsOf, type ModelCollisions } from '../../../pipeline/pruning/study';
import type { Recipe } from '../../../pipeline/recipe';
import type { Report } from '../../../pipeline/results';
import type { TaskContext } from '../engine';

export async function measure({ project, job }: TaskContext, recipe: Recipe): Promise<Report> {
  return (await project.measure(recipe, job)).report;
}

export function collisions({ project, job }: TaskContext, recipe: Recipe): Promise<ModelCollisions> {
  return collisionsOf(project, recipe, job);
}
