/** Why a format cannot hold a run. These go by the recipe alone, so they are known before any layer is solved. */
import { biasOption, hasStoredBias, type SourceFolder } from '../../export/compressed/source';
import type { ExportFormat } from '../../export/formats';
import { blockSizeFor, isMatrixProduct } from '../../export/nbits';
import type { Layer, Model } from '../../model/types';
import { formatOf, integerFormat } from '../../numerics/formats';
import { weightGroupSize } from '../layout';
import type { Recipe } from '../recipe';
import { recipeFor, skipReason } from '../selection';
import { rotationOf } from '../treatment';

/** A layer that the recipe changes, with the recipe as it applies there. */
interface Planned {
  layer: Layer;
  own: Recipe;
}

/** Each gives a reason with the setting to change, or false. */
type Rule = (planned: Planned) => string | false;

const MX_BLOCK = 32;

/** Names the layer unless the reason is that of every layer. */
function firstReason(layers: Planned[], rules: Rule[]): string | null {
  for (const rule of rules) {
    const reasons = layers.map(rule);
    const at = reasons.findIndex(Boolean);
    if (at < 0) continue;
    const general = reasons.every((reason) => reason === reasons[at]);
    return general ? `${reasons[at]}` : `in layer "${layers[at].layer.name}", ${reasons[at]}`;
  }
  return null;
}

/** The tile whose sums the recipe keeps within an accumulator. */
export function guardedTile({ accumulator, tile }: Recipe): number | null {
  return accumulator === null ? null : tile;
}

const QONNX_RULES: Rule[] = [
  ({ own: { weights } }) =>
    !(formatOf(weights)?.integer ?? true) &&
    weights !== 'binary' &&
    `${weights} weights are not integers; choose integer, ternary or binary weights`,
  ({ own: { activations } }) =>
    activations !== 'float' &&
    !integerFormat(activations) &&
    `${activations} activations are not plain integers; choose int, uint or float activations`,
  ({ own: { activations, activationScale } }) =>
    activations !== 'float' &&
    activationScale === 'dynamic' &&
    'FPGA compilers need scales that are known in advance; set the activation scale to static',
];

const blockRule: Rule = ({ layer: { inputs: K }, own }) => {
  const group = weightGroupSize(own) ?? K;
  if (blockSizeFor(K, group, null) === null) {
    const setting = own.weightScale === 'tile' ? 'tile' : 'block';
    return `the weight scale changes every ${group} inputs; choose a ${setting} size that is a multiple of 16`;
  }
  return (
    blockSizeFor(K, group, guardedTile(own)) === null &&
    `its blocks would cut across tiles of ${own.tile}; choose a tile size that is a power of two or a multiple of 16`
  );
};

function nbitsReason(layers: Planned[]): string | null {
  const products = layers.filter(({ layer, own }) => isMatrixProduct(layer) && own.weights !== 'float');
  if (products.length === 0) {
    const remedy = layers.some(({ own }) => own.weights !== 'float')
      ? 'include the head if the model has one, or choose another format'
      : 'choose integer weights';
    return `it stands for matrix products, and the recipe rounds the weights of none; ${remedy}`;
  }
  const integer = products.filter(({ own }) => formatOf(own.weights)?.integer);
  if (integer.length === 0) return `${products[0].own.weights} weights are not integers; choose integer weights`;
  return firstReason(integer, [blockRule]);
}

function compressedRules(folder: SourceFolder): Rule[] {
  return [
    ({ layer }) => layer.op === 'Gather' && 'only linear modules can be quantized; leave the embedding in float',
    ({ layer }) =>
      // The importer makes a Gemm of a tied head, and of nothing else.
      layer.op === 'Gemm' &&
      'the head shares its weights with the embedding; leave the head in float, and do not correct float layers',
    ({ own: { weights } }) =>
      !(formatOf(weights)?.integer ?? true) &&
      !['fp8_e4m3', 'mxfp4_e2m1'].includes(weights) &&
      `it has no ${weights} weights; choose integer, fp8_e4m3 or mxfp4_e2m1 weights`,
    ({ own: { weights, activations } }) =>
      weights === 'float' &&
      activations !== 'float' &&
      'activations are rounded and weights not; round the weights too',
    ({ own: { activations } }) =>
      !integerFormat(activations) &&
      !['float', 'fp8_e4m3'].includes(activations) &&
      `it cannot round activations as ${activations} does here; choose int, uint, fp8_e4m3 or float activations`,
    ({ own: { activations, activationScale, ties } }) =>
      ties === 'away' &&
      (activations === 'fp8_e4m3' || (activations !== 'float' && activationScale === 'dynamic')) &&
      'it rounds the ties of activations to even; set ties to even',
    ({ own }) => own.smoothing !== null && 'it has no place for the smoothing divisors; set smoothing to none',
    ({ layer, own }) =>
      rotationOf(layer, own) > 1 && 'the rotation of the inputs cannot be written; set Hadamard to none',
    ({ own }) =>
      own.weights === 'mxfp4_e2m1' &&
      weightGroupSize(own) !== MX_BLOCK &&
      `MXFP4 has blocks of ${MX_BLOCK}; set the block size to that`,
    ({ layer: { inputs: K }, own }) => {
      const group = weightGroupSize(own) ?? K;
      if (K % group === 0) return false;
      if (own.weights === 'mxfp4_e2m1') return `blocks of ${group} do not divide ${K} inputs; choose other weights`;
      return group < K && `groups of ${group} do not divide ${K} inputs; choose a block or tile size that does`;
    },
    ({ layer, own }) =>
      own.biasCorrection &&
      !hasStoredBias(folder, layer) &&
      biasOption(folder, layer) === null &&
      `a ${folder.modelType} model has no bias to take the correction; turn bias correction off`,
  ];
}

function compressedReason(layers: Planned[], folder: SourceFolder | null): string | null {
  if (!folder) return 'it is for models that were opened from a Hugging Face folder, with config.json and safetensors';
  if (folder.modelType === 'gpt2') {
    return 'GPT-2 is made of Conv1D modules, and the library quantizes only linear ones; choose another format';
  }
  if (layers.every(({ own }) => own.weights === 'float')) return 'the recipe rounds no weights; choose a weight format';
  return firstReason(layers, compressedRules(folder));
}

/** Why `format` cannot hold what `recipe` makes of the model, and what to change; null when it can. */
export function refusalOf(
  model: Model,
  recipe: Recipe,
  format: ExportFormat,
  folder: SourceFolder | null,
): string | null {
  const layers = model.layers
    .filter((layer) => !skipReason(layer, recipe))
    .map((layer) => ({ layer, own: recipeFor(layer, recipe) }));
  if (format === 'qonnx') return firstReason(layers, QONNX_RULES);
  if (format === 'nbits') return nbitsReason(layers);
  return format === 'compressed-tensors' ? compressedReason(layers, folder) : null;
}
