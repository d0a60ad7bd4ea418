import { FIELD_INFO } from '../../../recipe/fields';
import type { Recipe } from '../../../recipe/recipe';
import { TRANSFORM_FIELDS, type TransformSettings } from '../../../transforms';
import type { Control } from '../../../transforms/types';
import { sentence } from '../../format';

/** The fields that have a control of their own. */
type Prominent =
  'version' | 'target' | 'method' | 'constraint' | 'weights' | 'activations' | 'accumulator' | 'tile' | 'overrides';

type Input<Value> = [Value] extends [boolean]
  ? { kind: 'switch' }
  : [Value] extends [number | null]
    ? { kind: 'number'; empty?: string }
    : [Value] extends [(infer Item extends string)[]]
      ? { kind: 'several'; options: Record<Item, string> }
      : string extends Value
        ? { kind: 'pattern'; presets: (string | null)[] }
        : { kind: 'one'; options: Record<Value & string, string> };

export type Settings = {
  [Key in Exclude<keyof Recipe, Prominent | 'format' | keyof TransformSettings>]: { label: string } & Input<
    Recipe[Key]
  >;
} & Record<keyof TransformSettings, Control>;

const SCALES = {
  weightScale: {
    kind: 'one',
    label: 'Weight scale',
    options: { channel: 'For each channel', tile: 'For each tile', group: 'For each group', tensor: 'For the layer' },
  },
  blockSize: {
    kind: 'number',
    label: 'Block size',
    empty: 'usual',
  },
  clipping: {
    kind: 'one',
    label: 'Clipping',
    options: { max: 'None', search: 'Searched', gpfq: 'GPFQ’s step rule' },
  },
  powerOfTwo: { kind: 'switch', label: 'Powers of two' },
  stepFactor: {
    kind: 'number',
    label: 'Step factor',
  },
  activationRange: {
    kind: 'one',
    label: 'Activation range',
    options: { mse: 'Least error', percentile: 'Percentile', 'min-max': 'Min to max' },
  },
  rounding: {
    kind: 'one',
    label: 'Rounding',
    options: { nearest: 'To nearest', 'toward-zero': 'Towards zero' },
  },
  ties: {
    kind: 'one',
    label: 'Ties',
    options: { even: 'To even', away: 'Away from zero' },
  },
} satisfies Partial<Settings>;

const TRANSFORMS = {
  ...(Object.fromEntries(Object.entries(TRANSFORM_FIELDS).map(([field, { control }]) => [field, control])) as Record<
    keyof TransformSettings,
    Control
  >),
  foldBatchNorm: {
    kind: 'switch',
    label: 'Fold batch norm',
  },
  activationScale: {
    kind: 'one',
    label: 'Activation scale',
    options: { static: 'Static', dynamic: 'Dynamic' },
  },
} satisfies Partial<Settings>;

const SPARSITY = {
  sparsity: {
    kind: 'pattern',
    label: 'Pattern',
    presets: [null, '2:4', '4:8', '1:4', '50%'],
  },
  pruneScore: {
    kind: 'one',
    label: 'Score',
    options: { magnitude: 'Magnitude', wanda: 'Wanda', sparsegpt: 'SparseGPT' },
  },
  pruneOrder: {
    kind: 'one',
    label: 'Order',
    options: { 'prune-first': 'Prune first', 'quantize-first': 'Quantize first' },
  },
} satisfies Partial<Settings>;

const ACCUMULATOR = {
  allowDynamic: { kind: 'switch', label: 'Scales at run time' },
  allowRotation: { kind: 'switch', label: 'Rotation' },
  bound: { kind: 'one', label: 'Bound', options: { box: 'Box', norm: 'Norm' } },
  register: {
    kind: 'one',
    label: 'Register',
    options: { 'sign-magnitude': 'Sign-magnitude', 'twos-complement': 'Two’s complement' },
  },
  tileOrder: {
    kind: 'one',
    label: 'Tile order',
    options: { 'channels-first': 'Channels first', 'channels-last': 'Channels last' },
  },
  zeroPoints: {
    kind: 'one',
    label: 'Zero points subtracted',
    options: { weights: 'The weights’', both: 'Both', none: 'None' },
  },
  accumulatorStart: { kind: 'one', label: 'Accumulator starts from', options: { zero: 'Zero', bias: 'The bias' } },
} satisfies Partial<Settings>;

export const ACCUMULATOR_FIELDS = Object.keys(ACCUMULATOR) as (keyof Settings)[];

const OTHERS = {
  include: {
    kind: 'several',
    label: 'Also quantize',
    options: {
      embedding: 'Embeddings',
      head: 'Output head',
      'first-conv': 'First convolution',
      attention: 'Attention',
    },
  },
  order: {
    kind: 'one',
    label: 'Solver order',
    options: { diagonal: 'Strongest first (act-order)', natural: 'As they stand' },
  },
  biasCorrection: { kind: 'switch', label: 'Bias correction' },
  correctFloatLayers: {
    kind: 'switch',
    label: 'Correct float layers',
  },
  patchSampling: {
    kind: 'switch',
    label: 'Patch sampling',
  },
  damping: {
    kind: 'number',
    label: 'Damping',
  },
  calibrationRows: {
    kind: 'number',
    label: 'Calibration rows',
  },
  seed: { kind: 'number', label: 'Seed' },
} satisfies Partial<Settings>;

/** The folded sections, in the order shown. */
export const SECTIONS = {
  'Scales and rounding': SCALES,
  Transforms: TRANSFORMS,
  Sparsity: SPARSITY,
  'More settings': OTHERS,
};

/** A new recipe field or value does not compile until it is named in a section. */
export const SETTINGS: Settings = {
  auto: { kind: 'switch', label: 'Choose the rest for each layer' },
  ...ACCUMULATOR,
  ...SCALES,
  ...TRANSFORMS,
  ...SPARSITY,
  ...OTHERS,
};

export function hintOf(field: keyof Settings): string {
  const { meaning, detail, unset } = FIELD_INFO[field];
  return [sentence(meaning), detail, SETTINGS[field].kind === 'number' && unset && `Empty is ${unset}.`]
    .filter(Boolean)
    .join(' ');
}
