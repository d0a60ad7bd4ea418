// Settings that change nothing, given the rest of the recipe and the model.

import type { Layer } from '../model/types';
import { formatOf, integerFormat } from '../numerics/formats';
import { wantedRotation } from '../transforms/rotation';
import { fieldWords, type RecipeField } from './fields';
import { canChoose } from './plan';
import { recipeSchema, type Recipe } from './recipe';

/** Each gives the reason why the field has no effect, or false. */
const RULES: Partial<Record<RecipeField, (recipe: Recipe, layers: Layer[]) => string | false>> = {
  auto: (recipe) => !canChoose(recipe) && 'it chooses among integer weights and activations',
  bound: ({ accumulator }) => accumulator === null && 'the accumulator is unconstrained',
  smoothingRule: ({ smoothing }) => smoothing === null && 'nothing is smoothed',
  randomSigns: (recipe) => wantedRotation(recipe) === 1 && 'nothing is rotated',
  stepFactor: ({ clipping }) => clipping !== 'gpfq' && 'the clipping rule is not gpfq',
  pruneScore: ({ sparsity }) => sparsity === null && 'nothing is pruned',
  pruneOrder: ({ sparsity }) => sparsity === null && 'nothing is pruned',
  constraint: ({ accumulator }) => accumulator === null && 'the accumulator is unconstrained',
  blockSize: ({ weights, activations, weightScale }) =>
    weightScale !== 'group' &&
    [weights, activations].every((name) => (formatOf(name)?.block ?? null) === null) &&
    'no format has blocks, and the weight scale is not by group',
  weightScale: ({ weightScale, tile }) => weightScale === 'tile' && tile === null && 'there is no tile size',
  activationRange: ({ activations, activationScale }) =>
    (activations === 'float' || activationScale === 'dynamic' || (formatOf(activations)?.block ?? null) !== null) &&
    'the activations have no static scale',
  activationScale: ({ activations }) => activations === 'float' && 'the activations stay float',
  zeroPoints: ({ activations }) => !integerFormat(activations) && 'the activations are not integers',
  accumulatorStart: ({ activations }) => !integerFormat(activations) && 'the activations are not integers',
  tileOrder: (_, layers) => !layers.some(({ conv }) => conv) && 'the model has no convolution',
  patchSampling: (_, layers) => !layers.some(({ conv }) => conv) && 'the model has no convolution',
  include({ include }, layers) {
    const absent = include.filter((role) => role !== 'attention' && !layers.some((layer) => layer.role === role));
    return absent.length === include.length && `the model has no ${absent.join(' or ')}`;
  },
};

/** A warning for each setting that differs from its default, and has no effect. */
export function idleSettings(recipe: Recipe, layers: Layer[]): string[] {
  const defaults = recipeSchema.parse({});
  return (Object.keys(RULES) as RecipeField[]).flatMap((field) => {
    const reason = String(recipe[field]) !== String(defaults[field]) && RULES[field]?.(recipe, layers);
    return reason ? `Warning: the setting "${fieldWords(field)}" has no effect: ${reason}.` : [];
  });
}
