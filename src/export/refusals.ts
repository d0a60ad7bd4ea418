/** Why a format cannot hold a run. These go by the recipe alone, so they are known before any layer is solved. */
import type { Model } from '../model/types';
import { formatOf, integerFormat } from '../numerics/formats';
import type { ExportFormat } from '../recipe/export-formats';
import { weightGroupSize } from '../recipe/layout';
import { capsNorm, planRecipe, type LayerPlan } from '../recipe/plan';
import type { Recipe } from '../recipe/recipe';
import { rotationOf } from '../transforms/rotation';
import { biasOption, hasStoredBias, type SourceFolder } from './compressed/source';
import { blockSizeFor, isMatrixProduct } from './nbits/model';

/** Each gives a reason with the setting to change, or false. */
type Rule = (planned: LayerPlan) => string | false;

const MX_BLOCK = 32;

/** Names the layer unless the reason is that of every layer. */
function firstReason(layers: LayerPlan[], rules: Rule[]): string | null {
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
  ({ recipe: { weights } }) =>
    !(formatOf(weights)?.integer ?? true) &&
    weights !== 'binary' &&
    `${weights} weights are not integers; choose integer, ternary or binary weights`,
  ({ recipe: { activations } }) =>
    activations !== 'float' &&
    !integerFormat(activations) &&
    `${activations} activations are not plain integers; choose int, uint or float activations`,
  ({ recipe: { activations, activationScale } }) =>
    activations !== 'float' &&
    activationScale === 'dynamic' &&
    'FPGA compilers need scales that are known in advance; set the activation scale to static',
];

const offsetRule: Rule = ({ recipe: { zeroPoints, accumulator } }) =>
  zeroPoints === 'none' &&
  accumulator !== null &&
  'it stores each weight code with an offset, which raw codes would add to the sums; subtract the weights’ zero points';

const blockRule: Rule = ({ layer: { inputs: K }, recipe }) => {
  const group = weightGroupSize(recipe) ?? K;
  if (blockSizeFor(K, group, null) === null) {
    const setting = recipe.weightScale === 'tile' ? 'tile' : 'block';
    return `the weight scale changes every ${group} inputs; choose a ${setting} size that is a multiple of 16`;
  }
  return (
    blockSizeFor(K, group, guardedTile(recipe)) === null &&
    `its blocks would cut across tiles of ${recipe.tile}; choose a tile size that is a power of two or a multiple of 16`
  );
};

function nbitsReason(layers: LayerPlan[]): string | null {
  const products = layers.filter(({ layer, recipe }) => isMatrixProduct(layer) && recipe.weights !== 'float');
  if (products.length === 0) {
    const remedy = layers.some(({ recipe }) => recipe.weights !== 'float')
      ? 'include the head if the model has one, or choose another format'
      : 'choose integer weights';
    return `it stands for matrix products, and the recipe rounds the weights of none; ${remedy}`;
  }
  const integer = products.filter(({ recipe }) => formatOf(recipe.weights)?.integer);
  if (integer.length === 0) return `${products[0].recipe.weights} weights are not integers; choose integer weights`;
  return firstReason(integer, [blockRule, offsetRule]);
}

function compressedRules(folder: SourceFolder): Rule[] {
  return [
    ({ layer }) => layer.op === 'Gather' && 'only linear modules can be quantized; leave the embedding in float',
    ({ layer }) =>
      // The importer makes a Gemm of a tied head, and of nothing else.
      layer.op === 'Gemm' &&
      'the head shares its weights with the embedding; leave the head in float, and do not correct float layers',
    ({ recipe: { weights } }) =>
      !(formatOf(weights)?.integer ?? true) &&
      !['fp8_e4m3', 'mxfp4_e2m1'].includes(weights) &&
      `it has no ${weights} weights; choose integer, fp8_e4m3 or mxfp4_e2m1 weights`,
    ({ recipe: { weights, activations } }) =>
      weights === 'float' &&
      activations !== 'float' &&
      'activations are rounded and weights not; round the weights too',
    ({ recipe: { activations } }) =>
      !integerFormat(activations) &&
      !['float', 'fp8_e4m3'].includes(activations) &&
      `it cannot round activations as ${activations} does here; choose int, uint, fp8_e4m3 or float activations`,
    ({ recipe: { activations, activationScale, ties } }) =>
      ties === 'away' &&
      (activations === 'fp8_e4m3' || (activations !== 'float' && activationScale === 'dynamic')) &&
      'it rounds the ties of activations to even; set ties to even',
    ({ recipe }) => recipe.smoothing !== null && 'it has no place for the smoothing scales; set smoothing to none',
    ({ layer, recipe }) =>
      rotationOf(layer, recipe) > 1 && 'the rotation of the inputs cannot be written; set Hadamard to none',
    ({ transforms: [first] }) => !!first && `it has no place for the ${first.name} of the inputs; turn that off`,
    ({ recipe }) =>
      recipe.weights === 'mxfp4_e2m1' &&
      weightGroupSize(recipe) !== MX_BLOCK &&
      `MXFP4 has blocks of ${MX_BLOCK}; set the block size to that`,
    ({ layer: { inputs: K }, recipe }) => {
      const group = weightGroupSize(recipe) ?? K;
      if (K % group === 0) return false;
      if (recipe.weights === 'mxfp4_e2m1') return `blocks of ${group} do not divide ${K} inputs; choose other weights`;
      return group < K && `groups of ${group} do not divide ${K} inputs; choose a block or tile size that does`;
    },
    ({ layer, recipe }) =>
      recipe.biasCorrection &&
      !hasStoredBias(folder, layer) &&
      biasOption(folder, layer) === null &&
      `a ${folder.modelType} model has no bias to take the correction; turn bias correction off`,
  ];
}

function compressedReason(layers: LayerPlan[], folder: SourceFolder | null): string | null {
  if (!folder) return 'it is for models that were opened from a Hugging Face folder, with config.json and safetensors';
  if (folder.kind !== 'decoder') return 'it is written for language models only; choose another format';
  if (folder.modelType === 'gpt2') {
    return 'GPT-2 is made of Conv1D modules, and the library quantizes only linear ones; choose another format';
  }
  if (layers.every(({ recipe }) => recipe.weights === 'float'))
    return 'the recipe rounds no weights; choose a weight format';
  return firstReason(layers, compressedRules(folder));
}

/** Why `format` cannot hold what `recipe` makes of the model, and what to change; null when it can. */
export function refusalOf(
  model: Model,
  recipe: Recipe,
  format: ExportFormat,
  folder: SourceFolder | null,
): string | null {
  const layers = [...planRecipe(model, recipe).layers.values()];
  const cannotHold = 'needs a graph that finds a scale for each token, which only qdq and nbits files hold';
  if (format !== 'qdq' && format !== 'nbits') {
    if (layers.some((each) => capsNorm(each.recipe))) return `the norm bound ${cannotHold}; choose the box bound`;
    if (recipe.include.includes('attention')) return `quantized attention ${cannotHold}; do not include it`;
  }
  if (format === 'qonnx') return firstReason(layers, QONNX_RULES);
  if (format === 'nbits') return nbitsReason(layers);
  return format === 'compressed-tensors' ? compressedReason(layers, folder) : null;
}
