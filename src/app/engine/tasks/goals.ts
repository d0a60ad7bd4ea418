import type { Report } from '../../../engine/results';
import { askedRecipe } from '../../../engine/results';
import type { Recipe } from '../../../recipe/recipe';
import { allocate } from '../../../studies/goals/allocate';
import { seek, type Goal, type SeekStep } from '../../../studies/goals/seek';
import { heldRun, type HeldRun } from '../blobs';
import type { TaskContext } from '../engine';
import { withKnownRuns } from '../known-runs';

export interface Found {
  recipe: Recipe | null;
  steps: SeekStep[];
  conclusion: string;
  /** The answer's run, so that it can be exported as it is. */
  held: HeldRun | null;
}

export async function seekGoal(
  { project, job }: TaskContext,
  base: Recipe,
  goal: Goal,
  known: Report[],
  onStep: (step: SeekStep, report: Report) => void,
): Promise<Found> {
  const { answer, steps, conclusion } = await seek(withKnownRuns(project, known), base, goal, job, onStep);
  const held = answer && !known.includes(answer.report) ? await heldRun(answer) : null;
  return { recipe: answer && askedRecipe(answer.report), steps, conclusion, held };
}

export function allocateBits({ project, job }: TaskContext, base: Recipe, budget: number): Promise<Report> {
  return allocate(project, base, budget, job);
}
