import { InputError } from '../base/errors';
import { isJsonObject } from '../base/json';
import { checked } from '../base/schema';
import { hasOwnConstraint } from '../methods/catalog';
import { conflictIn } from './conflicts';
import { TARGET_NAMES } from './export-formats';
import { recipeSchema, type Recipe } from './recipe';
import { targetFields } from './targets';

/** What the fields that were given say about those that were not, where `auto` reads them as the hardware's limits. */
function limitsIn(value: unknown): Partial<Recipe> {
  if (!isJsonObject(value) || value.auto !== true) return {};
  return {
    weights: 'int8',
    allowDynamic: value.activationScale !== 'static',
    allowRotation: value.hadamard !== null && value.hadamard !== 1,
  };
}

function targetIn(value: Record<string, unknown>): Partial<Recipe> {
  return targetFields(TARGET_NAMES.find((name) => name === value.target) ?? null);
}

/**
 * At three bits or fewer the largest weight leaves most others on zero, so the papers' solvers search for a clipping.
 * Under a limit that would spend the budget sooner, and budget fit searches by itself.
 */
export function usualClipping({ method, weights, accumulator }: Recipe): Recipe['clipping'] {
  const isCoarse = weights === 'int2' || weights === 'int3';
  return isCoarse && accumulator === null && method !== 'rtn' && !hasOwnConstraint(method) ? 'search' : 'max';
}

/** Validates a recipe and fills in its defaults. `source` names it in errors. */
export function parseRecipe(value: unknown, source = 'recipe'): Recipe {
  const recipe = checked(
    recipeSchema,
    isJsonObject(value) ? { ...limitsIn(value), ...targetIn(value), ...value } : value,
    source,
  );
  // A recipe that names its version was stored, and keeps that version's default.
  if (isJsonObject(value) && value.version === undefined && value.clipping === undefined)
    recipe.clipping = usualClipping(recipe);
  const conflict = conflictIn(recipe);
  if (conflict) throw new InputError(`${source}: ${conflict}`);
  return recipe;
}
