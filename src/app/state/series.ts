// What the charts draw a line for.
import { CONSTRAINT_INFO, METHOD_INFO, METHODS, type Description, type Method } from '../../methods/catalog';
import { conflictIn } from '../../recipe/conflicts';
import { canChoose } from '../../recipe/plan';
import type { Recipe } from '../../recipe/recipe';
import { baselineMethod } from '../../studies/sweep/grid';

export const P_RANGE = { min: 8, max: 32 };

export type SeriesId = 'auto' | 'norm' | 'box' | Method | 'ep-init' | 'naive';
export const SERIES: readonly SeriesId[] = ['auto', 'norm', 'box', ...METHODS, 'ep-init', 'naive'];

const OURS = {
  auto: { label: 'Tightbit', summary: 'Budget fit, with each layer’s transforms, N and bound chosen for it.' },
  norm: { label: 'Norm bound', summary: 'Each token’s scale caps the norm of its codes.' },
  box: {
    label: 'Box bound',
    summary: 'Tightbit’s choice with static scales, where every input may be at its extreme.',
  },
};

/** Under a limit, a solver that has no constraint of its own goes by AXE's name, as in the paper. */
export function seriesInfo(series: SeriesId, limited: boolean): Description {
  const info = { ...CONSTRAINT_INFO, ...METHOD_INFO, ...OURS }[series];
  const solver = { optq: 'OPTQ', gpfq: 'GPFQ' }[series as string];
  return limited && solver ? { label: `AXE (${solver})`, summary: CONSTRAINT_INFO.axe.summary } : info;
}

export function isUnconstrained(recipe: Recipe): boolean {
  return recipe.accumulator === null || recipe.constraint === 'naive';
}

/** Whether the products are integer ones at one scale, so that an accumulator's width can be set. */
export function takesAccumulator(recipe: Recipe): boolean {
  return recipe.accumulator !== null || !conflictIn({ ...recipe, accumulator: P_RANGE.max, constraint: 'axe' });
}

export function isChosen(recipe: Recipe): boolean {
  return recipe.auto && canChoose(recipe);
}

export function seriesOf(recipe: Recipe): SeriesId {
  if (!takesAccumulator(recipe)) return recipe.method;
  if (isUnconstrained(recipe)) return 'naive';
  if (recipe.bound === 'norm') return 'norm';
  if (isChosen(recipe)) return recipe.allowDynamic ? 'auto' : 'box';
  return recipe.constraint === 'ep-init' ? 'ep-init' : recipe.method;
}

/** The recipe's own series, ours and the paper's two; with those that the user has turned on or off. */
export function shownSeries(recipe: Recipe, toggled: Partial<Record<SeriesId, boolean>>): SeriesId[] {
  const usual: SeriesId[] = [recipe.allowDynamic ? 'auto' : 'box', 'optq', 'ep-init'];
  return SERIES.filter((series) => series === seriesOf(recipe) || (toggled[series] ?? usual.includes(series)));
}

/** A series' recipe for the same hardware and the same layers. It may be in conflict. */
export function recipeOn(series: SeriesId, recipe: Recipe): Recipe {
  if (series === seriesOf(recipe)) return recipe;
  const overrides = Object.fromEntries(Object.entries(recipe.overrides).filter(([, own]) => own === 'float'));
  const constraint = recipe.constraint === 'hard' ? 'hard' : 'axe';
  const plain: Recipe = { ...recipe, overrides, constraint, auto: false, bound: 'box' };
  const chosen: Recipe = { ...plain, auto: true, method: 'fit', constraint: 'axe', allowDynamic: series !== 'box' };
  const baseline = { ...plain, method: baselineMethod(recipe.method) };
  if (series === 'auto' || series === 'box') return chosen;
  if (series === 'norm') return { ...chosen, bound: 'norm' };
  if (series === 'ep-init') return { ...baseline, constraint: 'ep-init' };
  return series === 'naive' ? { ...baseline, accumulator: null } : { ...plain, method: series };
}
