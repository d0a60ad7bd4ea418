import type { Totals } from '../../engine/results';
import { hasOwnConstraint, METHODS, type Method } from '../../methods/catalog';
import { WEIGHT_FORMATS } from '../../numerics/formats';
import { conflictIn } from '../../recipe/conflicts';
import type { Recipe } from '../../recipe/recipe';
import { baselineMethod } from '../../studies/sweep/grid';
import { widthsOf } from './formats';

export const P_RANGE = { min: 8, max: 32 };
const WINDOW = 8;

export type SeriesId = Method | 'ep-init' | 'naive';
export const SERIES: readonly SeriesId[] = [...METHODS, 'ep-init', 'naive'];

export interface Curve {
  series: SeriesId;
  recipes: Recipe[];
}

/**
 * The same for two recipes exactly when they fix the same run. Without an accumulator the constraint is idle, and
 * budget fit and A2Q+ make nothing of the choice between AXE and clamping.
 */
export function recipeKey(recipe: Recipe): string {
  const chosen = hasOwnConstraint(recipe.method) && recipe.constraint === 'hard' ? 'axe' : recipe.constraint;
  const constraint = recipe.accumulator === null ? null : chosen;
  const fields = Object.entries({ ...recipe, constraint, include: recipe.include.toSorted() });
  return JSON.stringify(fields.sort(([a], [b]) => (a < b ? -1 : 1)));
}

export function isUnconstrained(recipe: Recipe): boolean {
  return recipe.accumulator === null || recipe.constraint === 'naive';
}

/** Whether the products are integer ones at one scale, so that an accumulator's width can be set. */
export function takesAccumulator(recipe: Recipe): boolean {
  return recipe.accumulator !== null || !conflictIn({ ...recipe, accumulator: P_RANGE.max, constraint: 'axe' });
}

export function seriesOf(recipe: Recipe): SeriesId {
  if (!takesAccumulator(recipe)) return recipe.method;
  if (isUnconstrained(recipe)) return 'naive';
  return recipe.constraint === 'ep-init' ? 'ep-init' : recipe.method;
}

/** Where a run sits on the P axis. Null where there is no integer accumulator. */
export function widthOf({ recipe, totals }: { recipe: Recipe; totals: Totals }): number | null {
  if (!takesAccumulator(recipe)) return null;
  return isUnconstrained(recipe) ? totals.dataTypeBits : recipe.accumulator;
}

/** The widths to draw: around P, or up to the data-type bound when there is no P. */
function windowFor(recipe: Recipe, dataTypeBits: number | null): number[] {
  const wanted = recipe.accumulator === null ? (dataTypeBits ?? P_RANGE.max) - WINDOW + 1 : recipe.accumulator - 3;
  const first = Math.max(P_RANGE.min, Math.min(wanted, P_RANGE.max - WINDOW + 1));
  return Array.from({ length: WINDOW }, (_, i) => first + i);
}

/**
 * Each method, and the baselines of the current one, along P at the recipe's M, N and T; or along M where there is no
 * integer accumulator. The recipe's own curve comes first.
 */
export function planCurves(recipe: Recipe, dataTypeBits: number | null): Curve[] {
  const integer = takesAccumulator(recipe);
  const stops = integer
    ? windowFor(recipe, dataTypeBits).map((accumulator) => ({ accumulator }))
    : widthsOf(recipe.weights, WEIGHT_FORMATS).map((weights) => ({ weights }));
  const constraint = recipe.constraint === 'naive' || recipe.constraint === 'ep-init' ? 'axe' : recipe.constraint;
  const along = (base: Recipe): Recipe[] => stops.map((stop) => ({ ...base, ...stop }));
  const curves: Curve[] = METHODS.map((method) => ({
    series: method,
    recipes: along({ ...recipe, method, constraint }),
  }));
  if (integer) {
    const baseline = { ...recipe, method: baselineMethod(recipe.method) };
    curves.push(
      { series: 'ep-init', recipes: along({ ...baseline, constraint: 'ep-init' }) },
      { series: 'naive', recipes: [isUnconstrained(recipe) ? recipe : { ...baseline, accumulator: null }] },
    );
  }
  const own = seriesOf(recipe);
  return curves
    .map(({ series, recipes }) => ({ series, recipes: recipes.filter((each) => !conflictIn(each)) }))
    .filter(({ recipes }) => recipes.length > 0)
    .sort((a, b) => Number(b.series === own) - Number(a.series === own));
}

/** For a big model: only the recipe's own curve, and on it only the recipe and a point to either side. */
export function lighten(curves: Curve[], recipe: Recipe): Curve[] {
  return curves.slice(0, 1).map(({ series, recipes }) => {
    const at = recipes.findIndex((each) => recipeKey(each) === recipeKey(recipe));
    return { series, recipes: at < 0 ? [recipe] : recipes.slice(Math.max(0, at - 1), at + 2) };
  });
}

/** The curves' points, those nearest to the width `centre` first. The unconstrained one anchors the chart, so it is near. */
export function nearestFirst(curves: Curve[], centre: number): Recipe[] {
  const distance = (recipe: Recipe): number => Math.abs((recipe.accumulator ?? centre) - centre);
  return curves.flatMap(({ recipes }) => recipes).sort((a, b) => distance(a) - distance(b));
}
