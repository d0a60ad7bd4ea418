import type { Recipe } from '../../../recipe/recipe';

/** The fields that have a control of their own. */
type Prominent = 'version' | 'method' | 'constraint' | 'weights' | 'activations' | 'accumulator' | 'tile' | 'overrides';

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
  [Key in Exclude<keyof Recipe, Prominent | 'format'>]: { label: string; hint: string } & Input<Recipe[Key]>;
};

const SCALES = {
  weightScale: {
    kind: 'one',
    label: 'Weight scale',
    hint: 'Which weights share a scale. With one for each tile, the hardware must scale each tile’s sum before adding it.',
    options: { channel: 'For each channel', tile: 'For each tile', group: 'For each group', tensor: 'For the layer' },
  },
  blockSize: {
    kind: 'number',
    label: 'Block size',
    empty: 'usual',
    hint: 'How many neighbouring values share a scale in a block format or a group. Empty is the format’s own, or 32 for a group.',
  },
  clipping: {
    kind: 'one',
    label: 'Clipping',
    hint: 'Clipping the largest weights leaves finer steps for the rest. The search finds the least squared error.',
    options: { max: 'None', search: 'Searched', gpfq: 'GPFQ’s step rule' },
  },
  stepFactor: {
    kind: 'number',
    label: 'Step factor',
    hint: 'GPFQ’s step rule puts the top level at this multiple of the mean of the channels’ largest weights.',
  },
  activationRange: {
    kind: 'one',
    label: 'Activation range',
    hint: 'Where activations are clipped.',
    options: { mse: 'Least error', percentile: 'Percentile', 'min-max': 'Min to max' },
  },
  rounding: {
    kind: 'one',
    label: 'Rounding',
    hint: 'How a weight becomes a code.',
    options: { nearest: 'To nearest', 'toward-zero': 'Towards zero' },
  },
  ties: {
    kind: 'one',
    label: 'Ties',
    hint: 'Where a value goes that lies exactly halfway between two levels.',
    options: { even: 'To even', away: 'Away from zero' },
  },
} satisfies Partial<Settings>;

const TRANSFORMS = {
  hadamard: {
    kind: 'number',
    label: 'Hadamard block',
    hint: 'Rotates inputs and weights alike, in blocks of up to this power of two, which spreads outliers and keeps the product. Empty is no rotation, or 128 for BBQ and QuEST.',
  },
  smoothing: {
    kind: 'number',
    label: 'SmoothQuant α',
    empty: 'off',
    hint: 'Shrinks large input channels and grows their weights to match. From 0 to 1; 0.5 shares the range evenly.',
  },
  foldBatchNorm: {
    kind: 'switch',
    label: 'Fold batch norm',
    hint: 'Merges each batch normalization into the layer before it, ahead of quantizing.',
  },
  activationScale: {
    kind: 'one',
    label: 'Activation scale',
    hint: 'A static scale is set once, by calibration. A dynamic one is set for each token or image as the model runs.',
    options: { static: 'Static', dynamic: 'Dynamic' },
  },
} satisfies Partial<Settings>;

const SPARSITY = {
  sparsity: {
    kind: 'pattern',
    label: 'Pattern',
    hint: 'Pruning sets weights to zero. n:m keeps n of every m neighbours; a share prunes that many, wherever they lie.',
    presets: [null, '2:4', '4:8', '1:4', '50%'],
  },
  pruneScore: {
    kind: 'one',
    label: 'Score',
    hint: 'Which weights go: the smallest; the smallest times their input’s size (Wanda); or those that the others can best make up for (SparseGPT).',
    options: { magnitude: 'Magnitude', wanda: 'Wanda', sparsegpt: 'SparseGPT' },
  },
  pruneOrder: {
    kind: 'one',
    label: 'Order',
    hint: 'Quantizing first can make unequal weights equal, so that the wrong one is pruned. It is here for comparison.',
    options: { 'prune-first': 'Prune first', 'quantize-first': 'Quantize first' },
  },
} satisfies Partial<Settings>;

const OTHERS = {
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
  include: {
    kind: 'several',
    label: 'Also quantize',
    hint: 'These layers are sensitive, and stay float unless chosen.',
    options: { embedding: 'Embeddings', head: 'Output head', 'first-conv': 'First convolution' },
  },
  order: {
    kind: 'one',
    label: 'Solver order',
    hint: 'Which inputs get their codes first.',
    options: { diagonal: 'Strongest first', natural: 'As they stand' },
  },
  biasCorrection: { kind: 'switch', label: 'Bias correction', hint: 'Cancels the mean error of each output.' },
  correctFloatLayers: {
    kind: 'switch',
    label: 'Correct float layers',
    hint: 'Layers that stay float absorb the propagated error, by Error Diffusion without rounding.',
  },
  patchSampling: {
    kind: 'switch',
    label: 'Patch sampling',
    hint: 'Calibrates a convolution as the GPFQ paper does: on a quarter of the patches that do not overlap.',
  },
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
} satisfies Partial<Settings>;

/** The folded sections, in the order shown. */
export const SECTIONS = {
  'Scales and rounding': SCALES,
  Transforms: TRANSFORMS,
  Sparsity: SPARSITY,
  'More settings': OTHERS,
};

/** A new recipe field or value does not compile until it is named in a section. */
export const SETTINGS: Settings = { ...SCALES, ...TRANSFORMS, ...SPARSITY, ...OTHERS };
