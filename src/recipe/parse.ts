import { InputError } from '../base/errors';
import { checked } from '../base/schema';
import { conflictIn } from './conflicts';
import { recipeSchema, type Recipe } from './recipe';

/** Validates a recipe and fills in its defaults. `source` names it in errors. */
export function parseRecipe(value: unknown, source = 'recipe'): Recipe {
  const recipe = checked(recipeSchema, value, source);
  const conflict = conflictIn(recipe);
  if (conflict) throw new InputError(`${source}: ${conflict}`);
  return recipe;
}
