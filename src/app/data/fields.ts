import { scaleText } from '../../data/images/scaling';
import { dataOptionsSchema, TASK_NAMES, type DataOptions } from '../../data/options';
import { INTERPOLATIONS } from '../../model/types';

export type Key = keyof DataOptions;

export type Field = { key: Key; label: string } & (
  | { choices: [label: string, value: string | boolean][] }
  | { parse: (text: string) => unknown; show?: (options: Partial<DataOptions>) => string; expects: string }
);

function fraction(text: string): number {
  const [top, bottom = '1', ...rest] = text.replaceAll('−', '-').split('/');
  return rest.length > 0 || top.trim() === '' ? NaN : Number(top) / Number(bottom);
}

function list(text: string): number[] {
  // "0,5" may be a half or two numbers; neither reading is safe.
  return /^-?\d+,\d+$/.test(text)
    ? [NaN]
    : text
        .split(/[\s,;]+/)
        .filter(Boolean)
        .map(fraction);
}

function size(text: string): number[] {
  const sides = text.split(/[\s,x×]+/i).map(Number);
  return sides.length === 1 ? [sides[0], sides[0]] : sides;
}

const WORDS = { parse: String, expects: 'some text' };
const COUNT = { parse: Number, expects: 'a whole number from 1' };
const LAYOUTS: [string, string][] = [
  ['Channels first', 'nchw'],
  ['Channels last', 'nhwc'],
];
const ENCODING: Field = { key: 'encoding', label: 'Encoding', ...WORDS };

export const SECTIONS = {
  Images: [
    {
      key: 'imageSize',
      label: 'Height × width',
      parse: size,
      show: ({ imageSize }) => imageSize?.join(' × ') ?? '',
      expects: 'a size such as 224 or 240 × 320',
    },
    {
      key: 'resize',
      label: 'Resize to',
      parse: (text) => text.split(/[\s,x×]+/i).map(Number),
      show: ({ resize }) => resize?.join(' × ') ?? '',
      expects: 'a shorter side such as 256, or a size such as 240 × 320',
    },
    {
      key: 'interpolation',
      label: 'Interpolation',
      choices: INTERPOLATIONS.map((name): [string, string] => [name, name]),
    },
    { key: 'layout', label: 'Model’s layout', choices: LAYOUTS },
    { key: 'dataLayout', label: 'Data’s layout', choices: LAYOUTS },
    {
      key: 'channelOrder',
      label: 'Channel order',
      choices: [
        ['RGB', 'rgb'],
        ['BGR', 'bgr'],
      ],
    },
    {
      key: 'pixelScale',
      label: 'Scale',
      parse: fraction,
      show: ({ pixelScale }) => (pixelScale ? scaleText(pixelScale) : ''),
      expects: 'a positive number such as 1 or 1/255',
    },
    { key: 'mean', label: 'Mean', parse: list, expects: 'one number or three, with decimal points' },
    { key: 'deviation', label: 'Deviation', parse: list, expects: 'one positive number or three, with decimal points' },
  ],
  Table: [
    {
      key: 'delimiter',
      label: 'Delimiter',
      choices: [
        ['Comma', ','],
        ['Semicolon', ';'],
        ['Tab', '\t'],
        ['Bar', '|'],
        ['Space', ' '],
      ],
    },
    {
      key: 'decimal',
      label: 'Decimal mark',
      choices: [
        ['Point', 'point'],
        ['Comma', 'comma'],
      ],
    },
    {
      key: 'header',
      label: 'Header row',
      choices: [
        ['Yes', true],
        ['No', false],
      ],
    },
    { key: 'labelColumn', label: 'Label column', ...WORDS },
    ENCODING,
  ],
  Text: [
    { key: 'textField', label: 'Field or column', ...WORDS },
    { key: 'labelColumn', label: 'Label field', ...WORDS },
    { key: 'sequenceLength', label: 'Tokens in a window', parse: Number, expects: 'a whole number from 2' },
    ENCODING,
  ],
  Samples: [
    { key: 'task', label: 'Task', choices: TASK_NAMES.map((name): [string, string] => [name, name]) },
    { key: 'calibrationSamples', label: 'Most for calibration', ...COUNT },
    { key: 'evaluationSamples', label: 'Most for evaluation', ...COUNT },
  ],
} satisfies Record<string, Field[]>;

export type Section = keyof typeof SECTIONS;

export function textOf(field: Field, options: Partial<DataOptions>): string {
  const value = options[field.key] ?? '';
  if ('choices' in field) return field.choices.find((choice) => choice[1] === value)?.[0] ?? String(value);
  return field.show?.(options) ?? [value].flat().join(', ');
}

/** The change that `text` asks for, or null if it is no value for this field. No text goes back to the guess. */
export function patchOf(field: Field, text: string): Partial<DataOptions> | null {
  const entered = text.trim();
  const read = (): unknown =>
    'choices' in field ? field.choices.find(([label]) => label === entered)?.[1] : field.parse(entered);
  const parsed = dataOptionsSchema.safeParse({ [field.key]: entered === '' ? null : read() });
  return parsed.success ? { [field.key]: parsed.data[field.key] } : null;
}
