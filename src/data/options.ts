import { z } from 'zod';
import { INTERPOLATIONS } from '../model/types';

export const DATA_OPTIONS_VERSION = 1;

/** What a model can be scored on. `tasks/table.ts` says how. */
export const TASK_NAMES = [
  'perplexity',
  'last-word',
  'multiple-choice',
  'top1',
  'top5',
  'similarity',
  'psnr',
  'regression',
  'sqnr',
  'agreement',
  'kl',
] as const;
export type TaskName = (typeof TASK_NAMES)[number];

/** Every field that is null is worked out from the files and the model. */
function open<Schema extends z.ZodType>(schema: Schema): z.ZodDefault<z.ZodNullable<Schema>> {
  return schema.nullable().default(null);
}

export const dataOptionsSchema = z.strictObject({
  version: z.literal(DATA_OPTIONS_VERSION).default(DATA_OPTIONS_VERSION),

  task: open(z.enum(TASK_NAMES)),

  /** The most samples that are used for each purpose. */
  calibrationSamples: open(z.int().min(1)),
  evaluationSamples: open(z.int().min(1)),
  /** Whether a single data set is split between the two purposes, or serves both. */
  split: z.boolean().default(true),
  /** Random inputs stand in when there is no data. */
  synthetic: z.boolean().default(false),

  /** Images: value = (pixel · pixelScale − mean) / deviation, with one mean and deviation or one for each channel. */
  imageSize: open(z.tuple([z.int().min(1), z.int().min(1)])),
  /** What they are scaled to before that centre is kept: the shorter side, or the height and the width. */
  resize: open(
    z
      .array(
        z
          .int()
          .min(1)
          .max(2 ** 14),
      )
      .min(1)
      .max(2),
  ),
  interpolation: open(z.enum(INTERPOLATIONS)),
  /** The model's layout, and that of images that come as arrays or table rows. */
  layout: open(z.enum(['nchw', 'nhwc'])),
  dataLayout: open(z.enum(['nchw', 'nhwc'])),
  channelOrder: open(z.enum(['rgb', 'bgr'])),
  pixelScale: open(z.number().positive()),
  mean: open(z.array(z.number()).min(1)),
  deviation: open(z.array(z.number().positive()).min(1)),

  /** Tables and text. `labelColumn` is a name, a number from 1, or "none". */
  encoding: open(z.string()),
  delimiter: open(z.string().min(1)),
  decimal: open(z.enum(['point', 'comma'])),
  header: open(z.boolean()),
  labelColumn: open(z.string()),
  /** The field of JSON records, or the column of a table, that holds the text. Two, with a comma, make a pair. */
  textField: open(z.string()),
  /** Tokens in a window, or the most in a sentence. */
  sequenceLength: open(z.int().min(2)),
});

/** How files become samples. */
export type DataOptions = z.output<typeof dataOptionsSchema>;

/** An option as messages name it, for readers of the page and of the command line alike. */
export function optionName(key: keyof DataOptions): string {
  const words = key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return `the ${words} option (--${words.replaceAll(' ', '-')})`;
}

/** The options that differ from their defaults. */
export function givenOptions(options: Partial<DataOptions>): Partial<DataOptions> {
  const defaults: Record<string, unknown> = dataOptionsSchema.parse({});
  return Object.fromEntries(Object.entries(options).filter(([key, value]) => (value ?? null) !== defaults[key]));
}

/** For options as reports and links store them. */
export const givenOptionsSchema = dataOptionsSchema.transform(givenOptions);
