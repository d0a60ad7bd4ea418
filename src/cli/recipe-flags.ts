import { InvalidArgumentError, Option, type Command } from 'commander';
import { z } from 'zod';
import { InputError } from '../base/errors';
import { isJsonObject, readJsonObject } from '../base/json';
import { checked } from '../base/schema';
import { openFile, refuseProject } from '../io/node/files';
import { EXPORT_FORMATS, type ExportFormat } from '../recipe/export-formats';
import { parseRecipe } from '../recipe/parse';
import { recipeSchema, type Recipe } from '../recipe/recipe';

export type RecipeField = Exclude<keyof Recipe, 'version' | 'overrides'>;

/** Each field's placeholder and help. The flag's name, choices, limits and default come from the schema. */
const FLAGS: Record<RecipeField, [placeholder: string, help: string]> = {
  method: ['name', 'the solver'],
  weights: ['format', 'the format of the weights (BBQ is meant for training)'],
  activations: ['format', 'the format of the activations (BBQ is meant for training)'],
  accumulator: ['P', 'accumulator bits, or none'],
  tile: ['T', 'inputs that share an accumulator, or none for all of them'],
  constraint: ['name', 'how the accumulator is kept from overflowing'],
  register: ['kind', 'how the accumulator stores its sign'],
  tileOrder: ['order', "the order of a convolution's inputs in tiles"],
  weightScale: ['unit', 'what has a weight scale of its own'],
  blockSize: ['count', "the size of a block or group, or none for the format's own"],
  clipping: ['rule', 'how a weight scale is set'],
  stepFactor: ['c', "the factor in GPFQ's step rule"],
  ties: ['rule', 'where a value halfway between two levels goes'],
  activationScale: ['kind', 'one calibrated scale, or one for each token at run time'],
  hadamard: ['size', 'rotate in blocks of up to this power of two, or none'],
  smoothing: ['alpha', "SmoothQuant's strength from 0 to 1, or none"],
  foldBatchNorm: ['true|false', 'merge batch normalization into the layer before it'],
  sparsity: ['pattern', 'a pattern such as 2:4, a share such as 50%, or none'],
  pruneScore: ['name', 'how the weights to prune are chosen'],
  pruneOrder: ['order', 'whether pruning or rounding comes first'],
  correctFloatLayers: ['true|false', 'let float layers absorb the error that they inherit'],
  patchSampling: ['true|false', "sample a convolution's patches as the GPFQ paper does"],
  rounding: ['rule', 'how weights are rounded'],
  order: ['order', 'the order in which the solver visits inputs'],
  damping: ['share', 'damping, as a share of the mean of diag H'],
  biasCorrection: ['true|false', "correct each layer's mean error"],
  activationRange: ['rule', 'how activation ranges are chosen'],
  calibrationRows: ['count', "the most tokens or patches in a layer's statistics"],
  include: ['roles', 'also quantize these layers, separated by commas, or none'],
  format: ['name', 'the format of the written file (quantize has more)'],
  seed: ['number', 'the seed for sampling'],
};

/** Only `quantize` writes other formats, and it has a flag of its own. */
const SHAPE = { ...recipeSchema.shape, format: z.enum(['qdq']).default('qdq') };

const WORDS = new Map<string, unknown>([
  ['none', null],
  ['true', true],
  ['false', false],
]);

function choicesOf(schema: z.core.$ZodType): string[] | null {
  if (schema instanceof z.ZodEnum) return schema.options.map(String);
  const wraps = schema instanceof z.ZodDefault || schema instanceof z.ZodNullable || schema instanceof z.ZodArray;
  return wraps ? choicesOf(schema.unwrap()) : null;
}

function valueOf(text: string, field: RecipeField): unknown {
  const schema = SHAPE[field];
  if (schema.unwrap() instanceof z.ZodArray) return text === 'none' ? [] : text.split(',');
  if (choicesOf(schema)?.includes(text)) return text;
  if (WORDS.has(text)) return WORDS.get(text);
  if (field === 'sparsity') return text;
  return text.trim() !== '' && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** One value of a field, as it is typed on the command line. */
export function parseField(text: string, field: RecipeField): unknown {
  const schema = SHAPE[field];
  const parsed = schema.safeParse(valueOf(text, field));
  if (parsed.success) return parsed.data;
  const choices = choicesOf(schema)?.join(', ');
  throw new InvalidArgumentError(choices ? `Choose from ${choices}.` : `${parsed.error.issues[0].message}.`);
}

/** The flag for one field. Its value is boxed, because commander turns a parsed null into an empty string. */
export function recipeOption(field: RecipeField, shownDefault?: string): Option {
  const [placeholder, help] = FLAGS[field];
  const schema = SHAPE[field];
  const choices = choicesOf(schema)?.join(', ');
  const fallback = shownDefault ?? (String(schema.parse(undefined) ?? '') || 'none');
  const flag = `--${field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} <${placeholder}>`;
  return new Option(flag, `${help}${choices ? `: ${choices}` : ''} (default: ${fallback})`).argParser((text) => ({
    value: parseField(text, field),
  }));
}

export const RECIPE_FIELDS = Object.keys(FLAGS) as RecipeField[];

/** The fields that were given as flags. */
export function givenFields(command: Command, fields = RECIPE_FIELDS): Partial<Recipe> {
  const options = command.opts<Partial<Record<RecipeField, { value: unknown }>>>();
  return Object.fromEntries(fields.flatMap((field) => (options[field] ? [[field, options[field].value]] : [])));
}

/** What `--recipe` names. */
export interface RecipeFile {
  path: string;
  fields: Record<string, unknown>;
  /** The quantized model's, if the file is a report. */
  score?: number;
}

const scored = z.object({ metric: z.object({ quantized: z.number() }) });

export async function readRecipeFile(path: string | undefined): Promise<RecipeFile | null> {
  if (path === undefined) return null;
  refuseProject(path);
  const value = await readJsonObject(await openFile(path));
  const fields = 'recipe' in value ? value.recipe : value;
  if (!isJsonObject(fields)) throw new InputError(`${path}: neither a recipe nor a report`);
  return { path, fields, score: scored.safeParse(value).data?.metric.quantized };
}

export function overridden(file: RecipeFile | null, given: Partial<Recipe>): Recipe {
  return parseRecipe({ ...file?.fields, ...given }, file?.path);
}

/** The recipe or report in the file at `path`, if any, overridden by the flags. */
export async function resolveRecipe(
  command: Command,
  path: string | undefined,
  given = givenFields(command),
): Promise<Recipe> {
  return overridden(await readRecipeFile(path), given);
}

/** The export format that a recipe or report names. */
export function storedFormat(file: RecipeFile | null): ExportFormat {
  return checked(z.enum(EXPORT_FORMATS).default('qdq'), file?.fields.format, `${file?.path}: format`);
}
