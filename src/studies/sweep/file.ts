import { z } from 'zod';
import { InputError, naming } from '../../base/errors';
import { checked } from '../../base/schema';
import { recipeSchema, type Recipe } from '../../recipe/recipe';
import { METRIC_NAMES } from '../../tasks/metric-table';
import { withOverrides } from '../goals/overrides';
import { backendsOf, hasChangedBackend } from './backends';
import {
  searchBudgetSchema,
  expandGrid,
  widthGroups,
  gridSchema,
  inMeasuringOrder,
  settingsKey,
  settingsSchema,
  furtherSettings,
  type Settings,
} from './grid';

/** Version 1 had only the six axes that every grid has, so it is read as it stands. */
export const SWEEP_VERSION = 2;

const sourceSchema = z.strictObject({ name: z.string(), sha256: z.string() });
const backendSchema = z.enum(['webgpu', 'cpu']);
const totals = {
  relativeError: z.number(),
  entropy: z.number(),
  sparsity: z.number(),
  accumulatorBits: z.int().nullable(),
};

const pointSchema = settingsSchema.extend({
  /** The place on the P axis: the accumulator, or without one the data-type bound. Null with float activations. */
  width: z.int().nullable(),
  packedBytes: z.number(),
  bitOperations: z.number(),
  preview: z.strictObject(totals),
  measured: z
    .strictObject({
      /** Null when the model's output is not finite. */
      metric: z.number().nullable(),
      ...totals,
      /** The audit's verdict; null without an accumulator. */
      safe: z.boolean().nullable(),
      fileBytes: z.int(),
      seconds: z.number(),
    })
    .nullable(),
});

const sweepSchema = z.strictObject({
  kind: z.literal('tightbit-sweep'),
  version: z.literal([1, SWEEP_VERSION]).transform((): typeof SWEEP_VERSION => SWEEP_VERSION),
  model: sourceSchema,
  calibration: sourceSchema,
  evaluation: sourceSchema.nullable(),
  /** The one that gave the points; `cpu` where both gave some. */
  backend: backendSchema,
  /** Only where both did. */
  backends: z.array(backendSchema).optional(),
  /** Why the CPU stood in for a GPU. */
  fallback: z.string().optional(),
  /** Every runtime that gave points. They may differ, as nodes do in their cores. Older files name none. */
  runtimes: z.array(z.string()).optional(),
  metric: z.strictObject({ name: z.enum(METRIC_NAMES), float: z.number().nullable() }),
  recipe: recipeSchema,
  grid: gridSchema,
  /** The search budget. */
  effort: searchBudgetSchema,
  /** Counted from 1. A whole sweep is shard 1 of 1. */
  shard: z
    .strictObject({ index: z.int().min(1), count: z.int().min(1) })
    .refine(({ index, count }) => index <= count, 'the index is beyond the count'),
  points: z.array(pointSchema),
});

export type Sweep = z.output<typeof sweepSchema>;
export type SweepPoint = Sweep['points'][number];
export type SweepRequest = Pick<Sweep, 'recipe' | 'grid' | 'effort' | 'shard'>;

export const WHOLE: Sweep['shard'] = { index: 1, count: 1 };

export function recipeAt(base: Recipe, settings: Settings): Recipe {
  const { method, constraint, weights, activations, accumulator, tile } = settings;
  return { ...base, method, constraint, weights, activations, accumulator, tile, ...furtherSettings(settings) };
}

/** The points that this shard is responsible for. */
export function plannedPoints({ recipe, grid, shard }: SweepRequest): Settings[] {
  return widthGroups(expandGrid(recipe, grid))
    .filter((_, at) => at % shard.count === shard.index - 1)
    .flat();
}

export function inGridOrder(request: SweepRequest, points: SweepPoint[]): SweepPoint[] {
  const found = new Map(points.map((point) => [settingsKey(point), point]));
  return plannedPoints(request).flatMap((settings) => found.get(settingsKey(settings)) ?? []);
}

/** The points still to measure, the most promising first. */
export function unmeasured({ points, effort }: Sweep): SweepPoint[] {
  return inMeasuringOrder(points, effort, ({ preview }) => preview.relativeError).filter(({ measured }) => !measured);
}

export function isFinished(sweep: Sweep): boolean {
  return sweep.points.length === plannedPoints(sweep).length && unmeasured(sweep).length === 0;
}

/** The runtimes of sweeps whose points are put together, each once. */
export function runtimesOf(sweeps: Pick<Sweep, 'runtimes'>[]): Sweep['runtimes'] {
  const names = new Set(sweeps.flatMap(({ runtimes = [] }) => runtimes));
  return names.size > 0 ? [...names].sort() : undefined;
}

export function withPointsOf(fresh: Sweep, earlier: Sweep): Sweep {
  return {
    ...fresh,
    ...backendsOf([earlier.points.length > 0 ? earlier : fresh]),
    runtimes: runtimesOf([earlier, fresh]),
    points: earlier.points,
  };
}

/** What makes the points of two sweeps unfit to mix, or null. Files may be renamed, so only their content counts. */
export function differenceBetween(a: Sweep, b: Sweep): string | null {
  // The first release built a decoder's graph without a cache. It is the same model if it gives the same perplexity.
  const [one, other] = [a, b].map(({ metric }) => (metric.name === 'perplexity' && metric.float) || NaN);
  const isRebuilt = a.model.name === b.model.name && !/\.onnx$/i.test(a.model.name) && Math.abs(one / other - 1) < 1e-5;
  const aspects: Record<string, (sweep: Sweep) => unknown> = {
    model: ({ model }) => isRebuilt || model.sha256,
    'calibration data': ({ calibration }) => calibration.sha256,
    'evaluation data': ({ evaluation }) => evaluation?.sha256,
    task: ({ metric }) => metric.name,
    backend: ({ backend }) => hasChangedBackend(a) || hasChangedBackend(b) || backend,
    grid: ({ grid }) => gridSchema.parse(grid),
    recipe: ({ recipe, grid }) =>
      recipeSchema.parse({
        ...recipeAt(recipe, expandGrid(recipe, grid)[0] ?? recipe),
        // In order of name, which a program that saved the file again may have changed.
        overrides: withOverrides(recipe.overrides, []),
      }),
  };
  const differs = ([, of]: [string, (sweep: Sweep) => unknown]): boolean =>
    JSON.stringify(of(a)) !== JSON.stringify(of(b));
  return Object.entries(aspects).find(differs)?.[0] ?? null;
}

/** Validates a stored sweep. `source` names it in errors. */
export function parseSweep(value: unknown, source: string): Sweep {
  const head = z.object({ kind: sweepSchema.shape.kind, version: z.number() }).safeParse(value);
  if (!head.success) throw new InputError(`${source}: not a sweep`);
  if (![1, SWEEP_VERSION].includes(head.data.version)) {
    throw new InputError(
      `${source}: a sweep of version ${head.data.version}; this program reads 1 and ${SWEEP_VERSION}`,
    );
  }
  const data = checked(sweepSchema, value, source);
  const points = naming(source, () => inGridOrder(data, data.points));
  if (points.length < data.points.length) throw new InputError(`${source}: some points repeat or lie off its grid`);
  return { ...data, points };
}

export function sweepJson(sweep: Sweep): string {
  return `${JSON.stringify(sweepSchema.parse(sweep), null, 2)}\n`;
}
