import type { Recipe } from '../../../recipe/recipe';
import { Ranking } from '../../../studies/goals/ranking';
import type { TaskContext } from '../engine';

/** The recipe at the M and N that preview best for its P; null if none fit. */
export async function bestWidths({ project, job }: TaskContext, recipe: Recipe, P: number): Promise<Recipe | null> {
  const [probe] = await project.preview([recipe], job);
  return new Ranking(project, recipe, probe).at(P, 0, job);
}
