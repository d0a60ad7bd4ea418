import { formatOf, integerFormat } from '../../numerics/formats';
import { weightGroupSize } from '../../recipe/layout';
import type { LayerPlan } from '../../recipe/plan';
import { rotationOf } from '../../transforms/rotation';
import { firstReason, type Rule } from '../rules';
import { hasStoredBias, biasOption, type SourceFolder } from './source';

const MX_BLOCK = 32;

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

export function compressedReason(layers: LayerPlan[], folder: SourceFolder | null): string | null {
  if (!folder) return 'it is for models that were opened from a Hugging Face folder, with config.json and safetensors';
  if (folder.kind !== 'decoder') return 'it is written for language models only; choose another format';
  if (folder.modelType === 'gpt2') {
    return 'GPT-2 is made of Conv1D modules, and the library quantizes only linear ones; choose another format';
  }
  if (layers.every(({ recipe }) => recipe.weights === 'float'))
    return 'the recipe rounds no weights; choose a weight format';
  return firstReason(layers, compressedRules(folder));
}
