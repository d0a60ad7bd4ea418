import type { Recipe } from '../../../pipeline/recipe';

/** The fields that have a control of their own. */
type Prominent = 'version' | 'method' | 'constraint' | 'weights' | 'activations' | 'accumulator' | 'tile' | 'overrides';

type Input<Value> = [Value] extends [boolean]
  ? { kind: 'switch' }
  : [Value] extends [number | null]
    ? { kind: 'number' }
    : [Value] extends [(infer Item extends string)[]]
      ? { kind: 'several'; options: Record<Item, string> }
      : { kind: 'one'; options: Record<Value & string, string> };

export type Settings = {
  [Key in Exclude<keyof Recipe, Prominent>]: { label: string; hint: string } & Input<Recipe[Key]>;
};

/** The folded settings, in the order shown. A new recipe field or value does not compile until it is named here. */
export const SETTINGS: Settings = {
  register: {
    kind: 'one',
    label: 'Register',
    hint: 'Sign-magnitude is safe on either kind of hardware. Two’s complement holds one more negative value.',
    options: { 'sign-magnitude': 'Sign-magnitude', 'twos-complement': 'Two’s complement' },
  },
  tileOrder: {
    kind: 'one',
    label: 'Tile order',
    hint: 'The order in which the hardware sums a convolution’s inputs.',
    options: { 'channels-first': 'Channels first', 'channels-last': 'Channels last' },
  },
  weightScale: {
    kind: 'one',
    label: 'Weight scale',
    hint: 'With a scale for each tile, the hardware must scale each tile’s sum before adding it.',
    options: { channel: 'For each channel', tile: 'For each tile' },
  },
  include: {
    kind: 'several',
    label: 'Also quantize',
    hint: 'These layers are sensitive, and stay float unless chosen.',
    options: { embedding: 'Embeddings', head: 'Output head', 'first-conv': 'First convolution' },
  },
  rounding: {
    kind: 'one',
    label: 'Rounding',
    hint: 'How a weight becomes an integer code.',
    options: { nearest: 'To nearest', 'toward-zero': 'Towards zero' },
  },
  order: {
    kind: 'one',
    label: 'Solver order',
    hint: 'Which inputs get their codes first.',
    options: { diagonal: 'Strongest first', natural: 'As they stand' },
  },
  activationRange: {
    kind: 'one',
    label: 'Activation range',
    hint: 'Where activations are clipped.',
    options: { mse: 'Least error', percentile: 'Percentile', 'min-max': 'Min to max' },
  },
  biasCorrection: { kind: 'switch', label: 'Bias correction', hint: 'Cancels the mean error of each output.' },
  damping: {
    kind: 'number',
    label: 'Damping',
    hint: 'Steadies the solver; a share of the inputs’ mean power. Empty is the method’s own.',
  },
  calibrationRows: {
    kind: 'number',
    label: 'Calibration rows',
    hint: 'The most tokens or patches in a layer’s statistics.',
  },
  seed: { kind: 'number', label: 'Seed', hint: 'Fixes which rows are sampled.' },
  format: {
    kind: 'one',
    label: 'File format',
    hint: 'Integer weights between QuantizeLinear and DequantizeLinear nodes.',
    options: { qdq: 'ONNX QDQ' },
  },
};
