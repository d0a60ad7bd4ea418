import { z } from 'zod';
import { ACCUMULATOR_STARTS, ZERO_POINTS } from '../audit/types';
import { BOUNDS } from '../methods/bounds/types';
import { CONSTRAINTS, METHODS } from '../methods/catalog';
import { parseSparsity, PRUNE_ORDERS, PRUNE_SCORES } from '../methods/sparsity';
import { REGISTERS } from '../numerics/accumulator';
import { ACTIVATION_FORMATS, WEIGHT_FORMATS } from '../numerics/formats';
import { TIE_RULES } from '../numerics/grid';
import { INPUT_ORDERS } from '../onnx/types';
import { TRANSFORM_SCHEMA } from '../transforms';
import { EXPORT_FORMATS, TARGET_NAMES, type ExportFormat } from './export-formats';

export const RECIPE_VERSION = 1;

/** One of `names`, or a second name for one. The result is always the first name, which is what files store. */
function withAliases<const Name extends string, const Alias extends string>(
  names: readonly Name[],
  aliases: Record<Alias, NoInfer<Name>>,
): z.ZodType<Name, Name | Alias> {
  const firstNames: Partial<Record<string, Name>> = aliases;
  return z
    .enum([...names, ...(Object.keys(aliases) as Alias[])])
    .transform((name) => firstNames[name] ?? (name as Name));
}

/** Fields that a layer may have of its own. */
const LAYER_FIELDS = {
  weights: z.enum(WEIGHT_FORMATS).default('int4'),
  activations: z.enum(ACTIVATION_FORMATS).default('uint8'),
  /** With `dynamic`, each token (each sample, for a convolution) gets its scale at run time. */
  activationScale: z.enum(['static', 'dynamic']).default('static'),
  bound: z.enum(BOUNDS).default('box'),
  ...TRANSFORM_SCHEMA,
};

export const LAYER_FIELD_NAMES = Object.keys(LAYER_FIELDS) as (keyof typeof LAYER_FIELDS)[];

type Optional<Shape> = {
  [Key in keyof Shape]: Shape[Key] extends z.ZodDefault<infer Inner> ? z.ZodOptional<Inner> : never;
};

const overrideSchema = z.strictObject(
  Object.fromEntries(
    Object.entries(LAYER_FIELDS).map(([field, schema]) => [field, z.optional(schema.unwrap())]),
  ) as Optional<typeof LAYER_FIELDS>,
);

export const recipeSchema = z.strictObject({
  version: z.literal(RECIPE_VERSION).default(RECIPE_VERSION),
  seed: z.int().min(0).default(0),
  method: withAliases(METHODS, { gptq: 'optq', 'gptq-refit': 'optq-refit' }).default('fit'),
  ...LAYER_FIELDS,
  /** The toolchain that the model is for, which limits the other fields. */
  target: z.enum(TARGET_NAMES).nullable().default(null),
  /** Asks for each layer's fields to be chosen, with `weights` and `activations` as the widest. No result has it set. */
  auto: z.boolean().default(false),
  /** What `auto` may use. */
  allowDynamic: z.boolean().default(true),
  allowRotation: z.boolean().default(true),
  /** P. Null leaves the accumulator unconstrained. */
  accumulator: z.int().min(8).max(32).nullable().default(null),
  /** T. Null is one accumulator over all of a layer's inputs. */
  tile: z.int().min(1).nullable().default(null),
  /** What has a weight scale of its own. With `tile`, the hardware must scale each tile's sum before adding it. */
  weightScale: z.enum(['channel', 'tile', 'group', 'tensor']).default('channel'),
  /** The size of a block format's blocks, or of a group. Null is the format's own, or 32 for a group. */
  blockSize: z.int().min(1).nullable().default(null),
  /** How a weight scale is set: by the largest weight, by the least squared error, or by the GPFQ paper's step rule. */
  clipping: z.enum(['max', 'search', 'gpfq']).default('max'),
  /** Weight scales and static activation scales are then powers of two, so that hardware can shift. */
  powerOfTwo: z.boolean().default(false),
  /** c in that step rule. */
  stepFactor: z.number().positive().max(100).default(1),
  ties: z.enum(TIE_RULES).default('even'),
  foldBatchNorm: z.boolean().default(true),
  /** A pattern such as "2:4", or a share such as "50%". */
  sparsity: z
    .string()
    .refine(parseSparsity, 'must be a pattern such as 2:4, or a share such as 50%')
    .nullable()
    .default(null),
  pruneScore: z.enum(PRUNE_SCORES).default('magnitude'),
  pruneOrder: z.enum(PRUNE_ORDERS).default('prune-first'),
  /** Lets layers that stay float absorb the error that they inherit, by Error Diffusion without rounding. */
  correctFloatLayers: z.boolean().default(false),
  /** The GPFQ paper's sampling of a convolution's patches: no overlaps, and one in four of those. */
  patchSampling: z.boolean().default(false),
  constraint: z.enum(CONSTRAINTS).default('axe'),
  register: z.enum(REGISTERS).default('sign-magnitude'),
  tileOrder: z.enum(INPUT_ORDERS).default('channels-first'),
  zeroPoints: z.enum(ZERO_POINTS).default('weights'),
  accumulatorStart: z.enum(ACCUMULATOR_STARTS).default('zero'),
  rounding: z.enum(['nearest', 'toward-zero']).default('nearest'),
  /** The order in which the solver visits the inputs: by descending diag H, or as they stand. */
  order: withAliases(['diagonal', 'natural'], { 'act-order': 'diagonal' }).default('diagonal'),
  /** η as a share of the mean of diag H. Null is the method's own. */
  damping: z.number().positive().max(10).nullable().default(null),
  biasCorrection: z.boolean().default(true),
  activationRange: z.enum(['mse', 'percentile', 'min-max']).default('mse'),
  /** The most rows (tokens or patches) that enter a layer's statistics; beyond it they are sampled with the seed. */
  calibrationRows: z.int().min(1).default(32768),
  /** The roles that are quantized besides the body, and attention's products of two activations. */
  include: z.array(z.enum(['embedding', 'head', 'first-conv', 'attention'])).default([]),
  /** By layer name: fields of its own, or "float" to leave it alone. An entry also overrides `include`. */
  overrides: z.record(z.string(), z.union([z.literal('float'), overrideSchema])).default({}),
  /** A run writes and measures the QDQ file. A stored recipe may name the format that was exported from that. */
  format: z
    .enum(EXPORT_FORMATS)
    .transform(() => 'qdq' as const)
    .default('qdq'),
});

/** One JSON value that fixes a run. */
export type Recipe = z.output<typeof recipeSchema>;

/** Some fields of a recipe, with no default filled in. */
export const partialRecipeSchema = z.record(z.string(), z.unknown()).transform((given, context): Partial<Recipe> => {
  const { data, error } = recipeSchema.safeParse(given);
  for (const { message, path } of error?.issues ?? []) context.addIssue({ code: 'custom', message, path });
  return Object.fromEntries(Object.entries(data ?? {}).filter(([field]) => field in given));
});

/** A recipe as an export and its report store it. */
export type ExportRecipe = Omit<Recipe, 'format'> & { format: ExportFormat };

/** How a written file carries its recipe. */
export function recipeMetadata(recipe: ExportRecipe): Record<string, string> {
  return { 'tightbit.recipe': JSON.stringify(recipe) };
}
