import { allocate } from '../../../pipeline/goals/allocate';
import { seek, type Goal, type SeekStep } from '../../../pipeline/goals/seek';
import type { Recipe } from '../../../pipeline/recipe';
import type { Report } from '../../../pipeline/results';
import type { TaskContext } from '../engine';

export interface Found {
  recipe: Recipe | null;
  steps: SeekStep[];
  conclusion: string;
}

export async function seekGoal(
  { project, job }: TaskContext,
  base: Recipe,
  goal: Goal,
  onStep: (step: SeekStep) => void,
): Promise<Found> {
  const { answer, steps, conclusion } = await seek(project, base, goal, job, onStep);
  return { recipe: answer?.report.recipe ?? null, steps, conclusion };
}

export function allocateBits({ project, job }: TaskContext, base: Recipe, budget: number): Promise<Report> {
  return allocate(project, base, budget, job);
}
