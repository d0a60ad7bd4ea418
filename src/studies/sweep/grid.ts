import { z } from 'zod';
import { groupBy } from '../../base/collections';
import { InputError } from '../../base/errors';
import { sizeOf } from '../../base/tensor';
import { hasOwnConstraint } from '../../methods/catalog';
import { integerFormat } from '../../numerics/formats';
import { conflictIn } from '../../recipe/conflicts';
import { FIELD_INFO, type RecipeField } from '../../recipe/fields';
import { recipeSchema, type Recipe } from '../../recipe/recipe';

const { shape } = recipeSchema;
const FIELDS = {
  method: shape.method.unwrap(),
  constraint: shape.constraint.unwrap(),
  weights: shape.weights.unwrap(),
  activations: shape.activations.unwrap(),
  accumulator: shape.accumulator.unwrap(),
  tile: shape.tile.unwrap(),
};

type Core = keyof typeof FIELDS;
/** Any other field with one value may be an axis too. */
export type FurtherField = Exclude<RecipeField, Core | 'include' | 'format' | 'target'>;
export const FURTHER_FIELDS = (Object.keys(FIELD_INFO) as RecipeField[]).filter(
  (field): field is FurtherField => !(field in FIELDS) && !['include', 'format', 'target'].includes(field),
);

function further<Shape>(wrap: (schema: z.ZodType) => z.ZodType): Shape {
  return Object.fromEntries(FURTHER_FIELDS.map((field) => [field, z.optional(wrap(shape[field].unwrap()))])) as Shape;
}

/** A point: the part of a recipe that a sweep varies. */
export const settingsSchema = z.strictObject({
  ...FIELDS,
  ...further<{ [Field in FurtherField]: z.ZodOptional<z.ZodType<Recipe[Field]>> }>((schema) => schema),
});
export type Settings = z.output<typeof settingsSchema>;

export const gridSchema = z.strictObject({
  // Two names may stand for one method.
  method: z.array(FIELDS.method).transform((methods) => [...new Set(methods)]),
  constraint: z.array(FIELDS.constraint),
  weights: z.array(FIELDS.weights),
  activations: z.array(FIELDS.activations),
  accumulator: z.array(FIELDS.accumulator),
  tile: z.array(FIELDS.tile),
  ...further<{ [Field in FurtherField]: z.ZodOptional<z.ZodType<Recipe[Field][], Recipe[Field][]>> }>(z.array),
});
export type SweepGrid = z.output<typeof gridSchema>;

/** The further fields that a grid or a point has. */
export function furtherFields(given: Partial<Record<FurtherField, unknown>>): FurtherField[] {
  return FURTHER_FIELDS.filter((field) => given[field] !== undefined);
}

export function furtherSettings(point: Settings): Partial<Recipe> {
  return Object.fromEntries(furtherFields(point).map((field) => [field, point[field]]));
}

export const MEASURE_CHOICES = ['frontier', 'all', 'none'] as const;
export const searchBudgetSchema = z.strictObject({
  measure: z.enum(MEASURE_CHOICES),
  /** How many M and N of each Pareto group `frontier` measures. */
  candidates: z.int().min(1),
});
export type SearchBudget = z.output<typeof searchBudgetSchema>;
export const DEFAULT_SEARCH_BUDGET: SearchBudget = { measure: 'frontier', candidates: 2 };

export function settingsKey(point: Settings): string {
  const { method, constraint, weights, activations, accumulator, tile } = point;
  return [method, constraint, weights, activations, accumulator, tile, ...Object.values(furtherSettings(point))].join();
}

/** Budget fit has no variant that breaks the budget or repairs it afterwards, so OPTQ stands in for its baselines. */
export function baselineMethod(method: Recipe['method']): Recipe['method'] {
  return hasOwnConstraint(method) ? 'optq' : method;
}

/** One spelling for settings that give the same run. */
function canonical(settings: Settings): Settings {
  const { method, constraint, accumulator } = settings;
  if (constraint === 'naive') return { ...settings, method: baselineMethod(method), accumulator: null };
  if (accumulator === null) return { ...settings, constraint: 'naive' };
  if (constraint === 'ep-init') return { ...settings, method: baselineMethod(method) };
  return hasOwnConstraint(method) ? { ...settings, constraint: 'axe' } : settings;
}

const MAX_GRID_POINTS = 250_000;

function distinctPoints(grid: SweepGrid): Settings[] {
  const fields = [
    ...furtherFields(grid),
    'method',
    'constraint',
    'tile',
    'accumulator',
    'activations',
    'weights',
  ] as const;
  const lengths = fields.map((field) => grid[field]?.length ?? 0);
  if (lengths.includes(0)) return [];
  if (sizeOf(lengths) > MAX_GRID_POINTS) {
    throw new InputError(`the grid has more than ${MAX_GRID_POINTS.toLocaleString('en')} points`);
  }
  let all = [{}];
  for (const field of fields) {
    all = all.flatMap((partial) => (grid[field] ?? []).map((value) => ({ ...partial, [field]: value })));
  }
  const distinct = new Map((all as Settings[]).map(canonical).map((each) => [settingsKey(each), each]));
  return [...distinct.values()];
}

/** The distinct, valid points of a grid, in the order that files keep. */
export function expandGrid(base: Recipe, grid: SweepGrid): Settings[] {
  return distinctPoints(grid).filter((settings) => !conflictIn({ ...base, ...settings }));
}

/** Why `expandGrid` leaves points out, with how many for each reason. */
export function droppedPoints(base: Recipe, grid: SweepGrid): { reason: string; count: number }[] {
  const reasons = distinctPoints(grid).flatMap((settings) => conflictIn({ ...base, ...settings }) ?? []);
  return groupBy(reasons, (reason) => reason).map((same) => ({ reason: same[0], count: same.length }));
}

/** Points that differ only in M and N. A shard takes whole groups, so it can rank them without the other shards. */
export function widthGroups<T extends Settings>(points: T[]): T[][] {
  return groupBy(points, (point) => [
    point.method,
    point.constraint,
    point.tile,
    point.accumulator,
    furtherSettings(point),
  ]);
}

/** Points that compete for one place on a frontier. Unconstrained ones sit at their data-type bound, set by M + N. */
export function paretoGroups<T extends Settings>(points: T[]): T[][] {
  const bound = ({ accumulator, weights, activations }: T): unknown => {
    const [M, N] = [integerFormat(weights), integerFormat(activations)];
    return accumulator ?? (M && N ? M.bits + N.bits - Number(N.signed) : weights);
  };
  return widthGroups(points).flatMap((group) => groupBy(group, bound));
}

/** The first places of every Pareto group, then the second places, and so on as far as `budget` goes. */
export function inMeasuringOrder<T extends Settings>(
  points: T[],
  budget: SearchBudget,
  error: (point: T) => number,
): T[] {
  const places = { none: 0, frontier: budget.candidates, all: Infinity }[budget.measure];
  return paretoGroups(points)
    .flatMap((rivals) =>
      rivals
        .toSorted((a, b) => error(a) - error(b))
        .slice(0, places)
        .map((point, place) => ({ point, place })),
    )
    .sort((a, b) => a.place - b.place)
    .map(({ point }) => point);
}

export interface GridOptions extends Partial<SweepGrid> {
  weightBits?: number[];
  activationBits?: number[];
}

/** An axis without a flag has the recipe's one value. N keeps the signedness of the recipe's activations. */
export function completeGrid(options: GridOptions, recipe: Recipe): SweepGrid {
  const prefix = integerFormat(recipe.activations)?.signed ? 'int' : 'uint';
  return gridSchema.parse({
    method: options.method ?? [recipe.method],
    constraint: options.constraint ?? [recipe.constraint],
    weights: options.weights ?? options.weightBits?.map((bits) => `int${bits}`) ?? [recipe.weights],
    activations: options.activations ?? options.activationBits?.map((bits) => prefix + bits) ?? [recipe.activations],
    accumulator: options.accumulator ?? [recipe.accumulator],
    tile: options.tile ?? [recipe.tile],
    ...Object.fromEntries(furtherFields(options).map((field) => [field, options[field]])),
  });
}
