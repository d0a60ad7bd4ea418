import { CONSTRAINT_INFO, METHOD_INFO } from '../../methods/catalog';
import type { Recipe } from '../../pipeline/recipe';
import { counted } from '../format';
import { isUnconstrained } from '../state/plan';

/** Whether the method keeps to the accumulator's budget in its own way, in place of the chosen constraint. */
export function fitsByItself({ method, constraint }: Pick<Recipe, 'method' | 'constraint'>): boolean {
  return method === 'fit' && (constraint === 'axe' || constraint === 'hard');
}

export function describeMethod(recipe: Recipe): string {
  const { label } = METHOD_INFO[recipe.method];
  if (isUnconstrained(recipe)) return `${label}, unconstrained`;
  return fitsByItself(recipe) ? label : `${label} + ${CONSTRAINT_INFO[recipe.constraint].label}`;
}

export function describeWidths({ weights, activations, accumulator, tile, overrides }: Recipe): string {
  const own = Object.keys(overrides).length;
  return [
    `${weights} × ${activations}`,
    accumulator && `P ${accumulator}`,
    tile && `T ${tile}`,
    own && `${counted(own, 'layer')} overridden`,
  ]
    .filter(Boolean)
    .join(' · ');
}

/** A name for the files of a run, without an extension. */
export function fileStem(model: string, recipe: Recipe): string {
  const { method, weights, activations, accumulator, constraint, tile } = recipe;
  const base = model.replace(/\.onnx$/i, '').replaceAll('/', '-');
  const parts = [
    base,
    method,
    weights,
    activations,
    Object.keys(recipe.overrides).length > 0 && 'mixed',
    accumulator && !fitsByItself(recipe) && constraint,
    accumulator && `p${accumulator}`,
    tile && `t${tile}`,
  ];
  return parts.filter(Boolean).join('-');
}
