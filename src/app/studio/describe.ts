import { CONSTRAINT_INFO, METHOD_INFO } from '../../methods/catalog';
import type { Recipe } from '../../pipeline/recipe';
import { isUnconstrained } from '../state/plan';

export function describeMethod(recipe: Recipe): string {
  const { label } = METHOD_INFO[recipe.method];
  return isUnconstrained(recipe) ? `${label}, unconstrained` : `${label} + ${CONSTRAINT_INFO[recipe.constraint].label}`;
}

export function describeWidths({ weights, activations, accumulator, tile }: Recipe): string {
  return [`${weights} × ${activations}`, accumulator && `P ${accumulator}`, tile && `T ${tile}`]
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
    accumulator && `${constraint}-p${accumulator}`,
    tile && `t${tile}`,
  ];
  return parts.filter(Boolean).join('-');
}
