import { z } from 'zod';
import { checked } from '../base/schema';
import type { Project } from '../engine/project';
import { recipeSchema } from '../recipe/recipe';
import { parseSweep, WHOLE, type Sweep } from '../studies/sweep/file';
import { completeGrid, DEFAULT_SEARCH_BUDGET, searchBudgetSchema, gridSchema } from '../studies/sweep/grid';
import { resumeSweep, runSweep, startSweep } from '../studies/sweep/run';
import type { SweepOptions } from './types';

/** The keys name the arguments in errors. */
const argumentsSchema = z.object({ recipe: recipeSchema, grid: gridSchema.partial(), options: searchBudgetSchema });

export async function sweep(project: Project, options: SweepOptions): Promise<Sweep> {
  const {
    measure = DEFAULT_SEARCH_BUDGET.measure,
    candidates = DEFAULT_SEARCH_BUDGET.candidates,
    resume,
    onStep,
  } = options;
  // Conflicts are judged point by point, since the grid replaces some of the recipe's fields.
  const given = { recipe: options.recipe ?? {}, grid: options.grid, options: { measure, candidates } };
  const { recipe, grid: axes, options: effort } = checked(argumentsSchema, given, '');
  const grid = completeGrid(axes, recipe);
  const fresh = await startSweep(project, { recipe, grid, effort, shard: WHOLE }, options);
  const start = resume ? resumeSweep(fresh, parseSweep(resume, 'resume'), 'resume') : fresh;
  return runSweep(project, start, options, (sofar) => onStep?.(sofar));
}
