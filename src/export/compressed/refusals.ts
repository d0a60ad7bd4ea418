import { formatOf, integerFormat } from '../../numerics/formats';
import { foldObstacle } from '../../recipe/folding';
import { weightGroupSize } from '../../recipe/layout';
import { rotationOf } from '../../transforms/rotation';
import { smoothing } from '../../transforms/smoothing';
import type { Planned } from '../format';
import { firstReason, type Rule } from '../rules';
import { optRefusal } from './gpt2';
import { biasOption, hasStoredBias, type SourceFolder } from './source';
import { vllmRules } from './vllm';

const MX_BLOCK = 32;

function compressedRules({ model, plan }: Planned, folder: SourceFolder): Rule[] {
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

    ({ layer, recipe }) =>
      rotationOf(layer, recipe) > 1 && 'the rotation of the inputs cannot be written; set Hadamard to none',
    ({ transforms }) => {
      const other = transforms.find(({ name }) => name !== smoothing.name);
      return !!other && `it has no place for the ${other.name} of the inputs; turn that off`;
    },
    ({ layer, recipe }) => {
      const obstacle = recipe.smoothing !== null && foldObstacle(layer, model.layers, plan.layers);
      return (
        !!obstacle &&
        `the smoothing cannot be folded, since ${obstacle}; choose the target transformers, which leaves such a layer unsmoothed, or set smoothing to none`
      );
    },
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

export function compressedReason(planned: Planned, folder: SourceFolder | null): string | null {
  const layers = [...planned.plan.layers.values()];
  if (!folder) return 'it is for models that were opened from a Hugging Face folder, with config.json and safetensors';
  if (folder.kind === 'vision') return 'it is written for models of text only; choose another format';
  const unlikeOpt = folder.modelType === 'gpt2' && optRefusal(folder.config);
  if (unlikeOpt) return unlikeOpt;
  if (layers.every(({ recipe }) => recipe.weights === 'float'))
    return 'the recipe rounds no weights; choose a weight format';
  return firstReason(layers, [...compressedRules(planned, folder), ...vllmRules(layers)]);
}
