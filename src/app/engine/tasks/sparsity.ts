import type { Report } from '../../../engine/results';
import type { Recipe } from '../../../recipe/recipe';
import { collisionsOf, type ModelCollisions } from '../../../studies/pruning/study';
import type { TaskContext } from '../engine';

export async function measure({ project, job }: TaskContext, recipe: Recipe): Promise<Report> {
  return (await project.measure(recipe, job)).report;
}

export function collisions({ project, job }: TaskContext, recipe: Recipe): Promise<ModelCollisions> {
  return collisionsOf(project, recipe, job);
}
