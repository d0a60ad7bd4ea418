// What each field of a recipe means, for the command line's help and the page's hints alike.
import { TRANSFORM_FIELDS } from '../transforms';
import type { FieldInfo } from '../transforms/types';
import type { Recipe } from './recipe';

/** The fields that hold one setting each. */
export type RecipeField = Exclude<keyof Recipe, 'version' | 'overrides'>;

const SWITCH = 'true|false';

/** In the order of the help. Choices, limits and defaults are in the schema. */
export const FIELD_INFO: Record<RecipeField, FieldInfo> = {
  target: {
    value: 'name',
    meaning: 'the toolchain that the model is for, which sets the format and limits the rest',
    unset: 'any',
  },
  auto: {
    value: SWITCH,
    meaning: 'chooses each layer’s transforms, activations and bound from the calibration samples',
    detail: 'M and N are then the widest that the hardware has.',
  },
  allowDynamic: { value: SWITCH, meaning: 'whether the hardware can find a scale for each token as it runs' },
  allowRotation: { value: SWITCH, meaning: 'whether the hardware can do a Hadamard transform' },
  method: { value: 'name', meaning: 'the solver (gptq is a second name for optq)' },
  weights: { value: 'format', meaning: 'the format of the weights (BBQ is meant for training)' },
  activations: { value: 'format', meaning: 'the format of the activations (BBQ is meant for training)' },
  accumulator: { value: 'P', meaning: 'accumulator bits', unset: 'no limit' },
  tile: { value: 'T', meaning: 'inputs that share an accumulator', unset: 'all of them' },
  bound: {
    value: 'kind',
    meaning: 'what the guarantee knows of the activations',
    detail:
      'The box is their range. The norm bound also caps each token’s ℓ2 norm, which costs far less accuracy, but ' +
      'needs signed activations with a scale for each token at run time.',
  },
  constraint: { value: 'name', meaning: 'how the accumulator is kept from overflowing' },
  register: {
    value: 'kind',
    meaning: 'how the accumulator stores its sign',
    detail: 'Sign-magnitude is safe on either kind of hardware. Two’s complement holds one more negative value.',
  },
  tileOrder: { value: 'order', meaning: 'the order in which the hardware sums a convolution’s inputs' },
  zeroPoints: {
    value: 'whose',
    meaning: 'whose zero points the hardware subtracts before it multiplies',
    detail:
      'Tightbit’s weights have none, so the choice is between raw activation codes and codes less their zero point.',
  },
  accumulatorStart: {
    value: 'value',
    meaning: 'what a channel’s first tile holds before its first product',
    detail: 'Many integer kernels load the bias, which then takes some of the accumulator’s room.',
  },
  weightScale: {
    value: 'unit',
    meaning: 'which weights share a scale',
    detail: 'With one for each tile, the hardware must scale each tile’s sum before adding it.',
  },
  blockSize: {
    value: 'count',
    meaning: 'how many neighbouring values share a scale in a block format or a group',
    unset: 'the format’s own, or 32 for a group',
  },
  clipping: {
    value: 'rule',
    meaning: 'how a weight scale is set',
    detail: 'Clipping the largest weights leaves finer steps for the rest. The search finds the least squared error.',
  },
  powerOfTwo: {
    value: SWITCH,
    meaning: 'keeps the scales of weights and of static activations to powers of two',
    detail: 'Hardware then shifts where it would multiply.',
  },
  stepFactor: {
    value: 'c',
    meaning: 'the factor in GPFQ’s step rule',
    detail: 'The top level is this multiple of the mean of the channels’ largest weights.',
  },
  ties: { value: 'rule', meaning: 'where a value goes that lies halfway between two levels' },
  activationScale: {
    value: 'kind',
    meaning: 'one scale from calibration, or one for each token or image as the model runs',
  },
  ...TRANSFORM_FIELDS,
  foldBatchNorm: { value: SWITCH, meaning: 'merges each batch normalization into the layer before it' },
  sparsity: {
    value: 'pattern',
    meaning: 'a pattern such as 2:4, or a share such as 50%',
    unset: 'no pruning',
    detail: 'n:m keeps n of every m neighbours; a share sets that many weights to zero, wherever they lie.',
  },
  pruneScore: {
    value: 'name',
    meaning: 'which weights are pruned',
    detail:
      'The smallest; the smallest times their input’s size (Wanda); or those that the others can best make up for ' +
      '(SparseGPT).',
  },
  pruneOrder: {
    value: 'order',
    meaning: 'whether pruning or rounding comes first',
    detail:
      'Quantizing first can make unequal weights equal, so that the wrong one is pruned. It is here for comparison.',
  },
  correctFloatLayers: {
    value: SWITCH,
    meaning: 'lets layers that stay float absorb the error that they inherit',
    detail: 'It is Error Diffusion without rounding.',
  },
  patchSampling: {
    value: SWITCH,
    meaning: 'samples a convolution’s patches as the GPFQ paper does',
    detail: 'It takes a quarter of those that do not overlap.',
  },
  rounding: { value: 'rule', meaning: 'how a weight becomes a code' },
  order: { value: 'order', meaning: 'which inputs get their codes first' },
  damping: {
    value: 'share',
    meaning: 'steadies the solver, by this share of the Hessian’s mean diagonal',
    unset: 'the method’s own',
  },
  biasCorrection: { value: SWITCH, meaning: 'cancels the mean error of each output' },
  activationRange: { value: 'rule', meaning: 'where activations are clipped' },
  calibrationRows: { value: 'count', meaning: 'the most tokens or patches in a layer’s statistics' },
  include: {
    value: 'roles',
    meaning: 'the layers that are quantized besides the body',
    detail: 'They are sensitive, and stay float unless chosen. Attention needs scales for each token.',
  },
  format: { value: 'name', meaning: 'the format of the written file (quantize has more)' },
  seed: { value: 'number', meaning: 'fixes which rows are sampled' },
};

/** A field's name as words, such as "weight scale". */
export function fieldWords(field: string): string {
  return field.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
}
