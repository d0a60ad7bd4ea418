import { z } from 'zod';
import { InputError } from '../base/errors';
import { CONSTRAINTS, METHODS } from '../methods/catalog';
import { INPUT_ORDERS } from '../model/types';
import { REGISTERS } from '../numerics/accumulator';
import { ACTIVATION_FORMATS, WEIGHT_FORMATS } from '../numerics/formats';

export const RECIPE_VERSION = 1;

const overrideSchema = z.strictObject({
  weights: z.enum(WEIGHT_FORMATS).optional(),
  activations: z.enum(ACTIVATION_FORMATS).optional(),
});

export const recipeSchema = z.strictObject({
  version: z.literal(RECIPE_VERSION).default(RECIPE_VERSION),
  seed: z.int().min(0).default(0),
  method: z.enum(METHODS).default('fit'),
  weights: z.enum(WEIGHT_FORMATS).default('int4'),
  activations: z.enum(ACTIVATION_FORMATS).default('uint8'),
  /** P. Null leaves the accumulator unconstrained. */
  accumulator: z.int().min(8).max(32).nullable().default(null),
  /** T. Null is one accumulator over all of a layer's inputs. */
  tile: z.int().min(1).nullable().default(null),
  /** What has a weight scale of its own. With `tile`, the hardware must scale each tile's sum before adding it. */
  weightScale: z.enum(['channel', 'tile']).default('channel'),
  constraint: z.enum(CONSTRAINTS).default('axe'),
  register: z.enum(REGISTERS).default('sign-magnitude'),
  tileOrder: z.enum(INPUT_ORDERS).default('channels-first'),
  rounding: z.enum(['nearest', 'toward-zero']).default('nearest'),
  /** The order in which the solver visits the inputs: by descending diag H, or as they stand. */
  order: z.enum(['diagonal', 'natural']).default('diagonal'),
  /** η as a share of the mean of diag H. Null is the method's own. */
  damping: z.number().positive().max(10).nullable().default(null),
  biasCorrection: z.boolean().default(true),
  activationRange: z.enum(['mse', 'percentile', 'min-max']).default('mse'),
  /** The most rows (tokens or patches) that enter a layer's statistics; beyond it they are sampled with the seed. */
  calibrationRows: z.int().min(1).default(32768),
  /** The roles that are quantized besides the body. */
  include: z.array(z.enum(['embedding', 'head', 'first-conv'])).default([]),
  /** By layer name: formats of its own, or "float" to leave it alone. An entry also overrides `include`. */
  overrides: z.record(z.string(), z.union([z.literal('float'), overrideSchema])).default({}),
  format: z.enum(['qdq']).default('qdq'),
});

/** One JSON value that fixes a run. */
export type Recipe = z.output<typeof recipeSchema>;

/** Validates a recipe and fills in its defaults. `source` names it in errors. */
export function parseRecipe(value: unknown, source = 'recipe'): Recipe {
  const parsed = recipeSchema.safeParse(value);
  if (!parsed.success) {
    const [{ path, message }] = parsed.error.issues;
    throw new InputError([source, path.join('.'), message].filter(Boolean).join(': '));
  }
  const conflict = conflictIn(parsed.data);
  if (conflict) throw new InputError(`${source}: ${conflict}`);
  return parsed.data;
}

/** Why these settings make no sense together, or null when they do. */
export function conflictIn(recipe: Recipe): string | null {
  const conflict = ownConflict(recipe);
  if (conflict) return conflict;
  for (const [name, override] of Object.entries(recipe.overrides)) {
    const reason = override !== 'float' && ownConflict({ ...recipe, ...override });
    if (reason) return `layer "${name}": ${reason}`;
  }
  return null;
}

function ownConflict(recipe: Recipe): string | null {
  if (recipe.accumulator !== null && recipe.activations === 'float') {
    return 'an integer accumulator needs integer activations; choose some, or leave the accumulator unconstrained';
  }
  if (recipe.method === 'fit' && recipe.accumulator !== null && recipe.constraint === 'ep-init') {
    return 'budget fit keeps to the accumulator by itself; EP-init goes with the other methods';
  }
  if (recipe.method === 'fit' && recipe.rounding !== 'nearest') {
    return 'budget fit rounds to nearest; rounding towards zero goes with the other methods';
  }
  return null;
}
