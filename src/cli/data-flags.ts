import { InvalidArgumentError, Option } from 'commander';
import { dataOptionsSchema, TASK_NAMES, type DataOptions } from '../data/options';
import { INTERPOLATIONS } from '../model/types';

type DataField = Exclude<keyof DataOptions, 'version'>;

const word = (text: string): string => text;
const number = (text: string): number => (text.trim() === '' ? NaN : Number(text));
const numbers = (text: string): number[] => text.split(',').map(number);
const truth = (text: string): unknown => (text === 'true' || text === 'false' ? text === 'true' : text);

function ratio(text: string): number {
  const [over, under = '1', ...rest] = text.split('/');
  return rest.length > 0 ? NaN : number(over) / number(under);
}

function size(text: string): number[] {
  const sides = text.split(/[x,]/).map(number);
  return sides.length === 1 ? [sides[0], sides[0]] : sides;
}

/** `synthetic` is a switch, and has no value to read. */
const FLAGS: Record<
  Exclude<DataField, 'synthetic'>,
  [placeholder: string, help: string, read: (text: string) => unknown]
> = {
  task: ['name', `what the model is scored on: ${TASK_NAMES.join(', ')}`, word],
  calibrationSamples: ['count', 'the most samples to calibrate on', number],
  evaluationSamples: ['count', 'the most samples to score on', number],
  split: ['true|false', 'whether a single data set is split, or serves both purposes (default: true)', truth],
  imageSize: ['HxW', 'the size that images are brought to', size],
  resize: [
    'side|HxW',
    'what they are scaled to before that centre is kept: the shorter side, or both',
    (text) => text.split(/[x,]/).map(number),
  ],
  interpolation: ['filter', `how they are scaled: ${INTERPOLATIONS.join(', ')}`, word],
  layout: ['nchw|nhwc', "the model's image layout", word],
  dataLayout: ['nchw|nhwc', 'the layout of images in arrays or table rows', word],
  channelOrder: ['rgb|bgr', "the model's channel order", word],
  pixelScale: ['factor', 'what pixels are multiplied by, such as 1/255', ratio],
  mean: ['values', 'subtracted after scaling: one value, or one for each channel, separated by commas', numbers],
  deviation: ['values', 'divides after that, in the same form', numbers],
  encoding: ['name', 'the encoding of tables and text, such as windows-1252', word],
  delimiter: ['character', "what separates a table's cells, or tab", (text) => (text === 'tab' ? '\t' : text)],
  decimal: ['point|comma', "a table's decimal mark", word],
  header: ['true|false', 'whether a table has a header row', truth],
  labelColumn: ['column', 'the column or JSON field of labels: a name, a number from 1, or none', word],
  textField: ['name', 'the JSON field or table column that holds the text; two, with a comma, for pairs', word],
  sequenceLength: ['count', 'tokens in a window, or the most in a sentence', number],
};

const FIELDS = Object.keys(FLAGS) as (keyof typeof FLAGS)[];

/** A flag for every field of `DataOptions`. */
export function dataFlags(): Option[] {
  const valued = FIELDS.map((field) => {
    const [placeholder, help, read] = FLAGS[field];
    const flag = `--${field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} <${placeholder}>`;
    return new Option(flag, help).argParser((text) => {
      const parsed = dataOptionsSchema.shape[field].safeParse(read(text));
      if (!parsed.success) throw new InvalidArgumentError(`${parsed.error.issues[0].message}.`);
      return parsed.data;
    });
  });
  return [new Option('--synthetic', 'use random inputs, for want of data').conflicts(['calib', 'eval']), ...valued];
}

/** The flags, over the options that a report has `stored`. */
export function dataOptionsOf(flags: Partial<DataOptions>, stored: Partial<DataOptions> = {}): DataOptions {
  return dataOptionsSchema.parse(
    Object.fromEntries([...FIELDS, 'synthetic' as const].map((field) => [field, flags[field] ?? stored[field]])),
  );
}
