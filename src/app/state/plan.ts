// Which runs the charts ask for.
import { askedRecipe, type Report, type Totals } from '../../engine/results';
import { hasOwnConstraint } from '../../methods/catalog';
import { ACTIVATION_FORMATS, WEIGHT_FORMATS } from '../../numerics/formats';
import { conflictIn } from '../../recipe/conflicts';
import type { Recipe } from '../../recipe/recipe';
import { widthsOf } from './formats';
import { isUnconstrained, P_RANGE, recipeOn, seriesOf, takesAccumulator, type SeriesId } from './series';

const WINDOW = 8;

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

/** A measured run goes by the recipe that was asked for. */
export function runKey(report: Report): string {
  return recipeKey(askedRecipe(report));
}

/** Where a run sits on the P axis. Null where there is no integer accumulator. */
export function widthOf({ recipe, totals }: { recipe: Recipe; totals: Totals }): number | null {
  if (!takesAccumulator(recipe)) return null;
  return isUnconstrained(recipe) ? totals.dataTypeBits : recipe.accumulator;
}

/** The widths to draw: around P, or up to the data-type bound when there is no P. */
function windowFor(recipe: Recipe, dataTypeBits: number | null): number[] {
  const wanted = recipe.accumulator === null ? (dataTypeBits ?? P_RANGE.max) - WINDOW + 1 : recipe.accumulator - 4;
  const first = Math.max(P_RANGE.min, Math.min(wanted, P_RANGE.max - WINDOW + 1));
  return Array.from({ length: WINDOW }, (_, i) => first + i);
}

/**
 * These series along P at the recipe's M, N and T; or along M where there is no integer accumulator. The recipe's own
 * comes first.
 */
export function planCurves(recipe: Recipe, dataTypeBits: number | null, shown: readonly SeriesId[]): Curve[] {
  const stops = takesAccumulator(recipe)
    ? windowFor(recipe, dataTypeBits).map((accumulator) => ({ accumulator }))
    : widthsOf(recipe.weights, WEIGHT_FORMATS).map((weights) => ({ weights }));
  const own = seriesOf(recipe);
  return shown
    .map((series) => {
      const base = recipeOn(series, recipe);
      const all = series === 'naive' ? [base] : stops.map((stop) => ({ ...base, ...stop }));
      return { series, recipes: all.filter((each) => !conflictIn(each) && seriesOf(each) === series) };
    })
    .filter(({ recipes }) => recipes.length > 0)
    .sort((a, b) => Number(b.series === own) - Number(a.series === own));
}

/** The recipes that one step of the slider of M, N or T leads to. `widest` is the most inputs of any layer. */
export function oneStepAway(recipe: Recipe, widest: number): Recipe[] {
  const beside = <Stop>(stops: Stop[], at: Stop): Stop[] =>
    stops.filter((_, index) => Math.abs(index - stops.indexOf(at)) === 1);
  const patches: Partial<Recipe>[] = [
    ...beside(widthsOf(recipe.weights, WEIGHT_FORMATS), recipe.weights).map((weights) => ({ weights })),
    ...beside(widthsOf(recipe.activations, ACTIVATION_FORMATS), recipe.activations).map((activations) => ({
      activations,
    })),
    ...beside(tileStops(widest), recipe.tile).map((tile) => ({ tile })),
  ];
  return patches.map((patch) => ({ ...recipe, ...patch })).filter((each) => !conflictIn(each));
}

/** Powers of two from 4, and last the whole layer. */
export function tileStops(widest: number): (number | null)[] {
  return [...Array.from({ length: Math.max(1, Math.ceil(Math.log2(widest)) - 2) }, (_, i) => 4 * 2 ** i), null];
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
