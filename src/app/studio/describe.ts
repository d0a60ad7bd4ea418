import { CONSTRAINT_INFO, hasOwnConstraint, METHOD_INFO } from '../../methods/catalog';
import { bitsOf } from '../../numerics/formats';
import type { Recipe } from '../../recipe/recipe';
import { counted } from '../format';
import { recipeKey } from '../state/plan';
import { isChosen, isUnconstrained, seriesInfo, seriesOf, takesAccumulator } from '../state/series';

export const BBQ_CAUTION =
  'BBQ is meant for training. It makes all codes equally common and does not try to stay close to the values, so it does not suit a model that is already trained.';

/** Whether the method keeps to the accumulator's budget in its own way, in place of the chosen constraint. */
export function fitsByItself({ method, constraint }: Pick<Recipe, 'method' | 'constraint'>): boolean {
  return hasOwnConstraint(method) && (constraint === 'axe' || constraint === 'hard');
}

export function describeMethod(recipe: Recipe): string {
  const series = seriesOf(recipe);
  if (series !== 'auto' && series !== 'norm' && series !== 'box') return describeSolver(recipe);
  const { label } = seriesInfo(series, true);
  return recipe.method === 'fit' ? label : `${label}, ${describeSolver(recipe)}`;
}

function describeSolver(recipe: Recipe): string {
  const { label } = METHOD_INFO[recipe.method];
  if (!takesAccumulator(recipe)) return label;
  if (isUnconstrained(recipe)) return `${label}, unconstrained`;
  return fitsByItself(recipe) ? label : `${label} + ${CONSTRAINT_INFO[recipe.constraint].label}`;
}

export function describeWidths(recipe: Recipe): string {
  const { weights, activations, accumulator, tile, overrides, sparsity, hadamard } = recipe;
  const own = Object.keys(overrides).length;
  return [
    isChosen(recipe) ? `${weights} × up to ${bitsOf(activations)} bits` : `${weights} × ${activations}`,
    accumulator && `P ${accumulator}`,
    tile && `T ${tile}`,
    sparsity && `${sparsity} sparse`,
    hadamard !== null && hadamard > 1 && 'rotated',
    own && `${counted(own, 'layer')} overridden`,
  ]
    .filter(Boolean)
    .join(' · ');
}

/** Six characters that stand for all of a recipe's settings, by FNV-1a. */
function fingerprint(recipe: Recipe): string {
  let hash = 0x811c9dc5;
  for (const byte of new TextEncoder().encode(recipeKey(recipe))) hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 0).toString(36).padStart(6, '0').slice(-6);
}

/** A name for the files of a run, without an extension. Another recipe gives another. */
export function fileStem(model: string, recipe: Recipe): string {
  const { method, weights, activations, accumulator, constraint, tile } = recipe;
  // A browser would replace these in a download's name, and whatever quotes that name would then be wrong.
  const base = model.replace(/\.onnx$/i, '').replace(/[/\\:*?"<>|\p{Cc}]/gu, '-');
  const parts = [
    base,
    isChosen(recipe) ? 'auto' : method,
    weights,
    activations,
    Object.keys(recipe.overrides).length > 0 && 'mixed',
    accumulator && !fitsByItself(recipe) && constraint,
    accumulator && `p${accumulator}`,
    tile && `t${tile}`,
    recipe.sparsity?.replace(':', 'of').replace('%', 'pct'),
    fingerprint(recipe),
  ];
  return parts.filter(Boolean).join('-');
}
