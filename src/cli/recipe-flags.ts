import { InvalidArgumentError, Option, type Command } from 'commander';
import { z } from 'zod';
import { InputError } from '../base/errors';
import { isJsonObject, readJsonObject } from '../base/json';
import { checked } from '../base/schema';
import { givenOptionsSchema, type DataOptions } from '../data/options';
import { openFile, refuseProject } from '../io/node/files';
import { EXPORT_FORMATS, type ExportFormat } from '../recipe/export-formats';
import { FIELD_INFO, type RecipeField } from '../recipe/fields';
import { parseRecipe } from '../recipe/parse';
import { recipeSchema, type Recipe } from '../recipe/recipe';

/** Only `quantize` writes other formats, and it has a flag of its own. */
const SHAPE = { ...recipeSchema.shape, format: z.enum(['qdq']).default('qdq') };

const WORDS = new Map<string, unknown>([
  ['none', null],
  ['true', true],
  ['false', false],
]);

function choicesOf(schema: z.core.$ZodType): string[] | null {
  if (schema instanceof z.ZodEnum) return schema.options.map(String);
  if (schema instanceof z.ZodPipe) return choicesOf(schema.in);
  const wraps = schema instanceof z.ZodDefault || schema instanceof z.ZodNullable || schema instanceof z.ZodArray;
  return wraps ? choicesOf(schema.unwrap()) : null;
}

function isList(field: RecipeField): boolean {
  return SHAPE[field].unwrap() instanceof z.ZodArray;
}

function valueOf(text: string, field: RecipeField): unknown {
  const schema = SHAPE[field];
  if (isList(field)) return text === 'none' ? [] : text.split(',');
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

export function flagOf(field: string): string {
  return `--${field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** The flag for one field. Its value is boxed, because commander turns a parsed null into an empty string. */
export function recipeOption(field: RecipeField, shownDefault?: string): Option {
  const { value: placeholder, meaning, unset } = FIELD_INFO[field];
  const schema = SHAPE[field];
  const help = meaning + (isList(field) ? ', separated by commas, or none' : unset ? `; none is ${unset}` : '');
  const choices = choicesOf(schema)?.join(', ');
  const fallback = shownDefault ?? (String(schema.parse(undefined) ?? '') || 'none');
  if (field === 'auto')
    return new Option('--auto', `${help}; M and N are the widest allowed, 8 unless given`)
      .preset('true')
      .argParser(() => ({ value: true }));
  const flag = `${flagOf(field)} <${placeholder}>`;
  return new Option(flag, `${help}${choices ? `: ${choices}` : ''} (default: ${fallback})`).argParser((text) => ({
    value: parseField(text, field),
  }));
}

export const RECIPE_FIELDS = Object.keys(FIELD_INFO) as RecipeField[];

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
  /** The data options that it holds, if it is a report. */
  data?: Partial<DataOptions>;
}

const scored = z.object({ metric: z.object({ quantized: z.number() }) });

export async function readRecipeFile(path: string | undefined): Promise<RecipeFile | null> {
  if (path === undefined) return null;
  refuseProject(path);
  const value = await readJsonObject(await openFile(path));
  const fields = 'recipe' in value ? value.recipe : value;
  if (!isJsonObject(fields)) throw new InputError(`${path}: neither a recipe nor a report`);
  const data = 'recipe' in value ? checked(givenOptionsSchema.optional(), value.data, `${path}: data`) : undefined;
  return { path, fields, data, score: scored.safeParse(value).data?.metric.quantized };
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
