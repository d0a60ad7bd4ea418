import type { Project } from '../engine/project';
import { recipeSchema } from '../recipe/recipe';
import { parseSweep, WHOLE, type Sweep } from '../studies/sweep/file';
import { completeGrid, DEFAULT_SEARCH_BUDGET, searchBudgetSchema, gridSchema } from '../studies/sweep/grid';
import { resumeSweep, runSweep, startSweep } from '../studies/sweep/run';
import type { SweepOptions } from './types';
import { validate } from './validate';

export async function sweep(project: Project, options: SweepOptions): Promise<Sweep> {
  const {
    measure = DEFAULT_SEARCH_BUDGET.measure,
    candidates = DEFAULT_SEARCH_BUDGET.candidates,
    resume,
    onStep,
  } = options;
  // Conflicts are judged point by point, since the grid replaces some of the recipe's fields.
  const recipe = validate(recipeSchema, options.recipe ?? {}, 'recipe');
  const grid = completeGrid(validate(gridSchema.partial(), options.grid, 'grid'), recipe);
  const effort = validate(searchBudgetSchema, { measure, candidates }, 'options');
  const fresh = await startSweep(project, { recipe, grid, effort, shard: WHOLE }, options);
  const start = resume ? resumeSweep(fresh, parseSweep(resume, 'resume'), 'resume') : fresh;
  return runSweep(project, start, options, (sofar) => onStep?.(sofar));
}
