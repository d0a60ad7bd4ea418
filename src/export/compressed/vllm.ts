/**
 * What vLLM makes of a recipe. This follows how `_get_scheme_from_parts` of its compressed_tensors.py chooses a scheme:
 * by widths and by kinds of scale, and only in part by whether the numbers are integers.
 */
import { groupBy } from '../../base/collections';
import { plural } from '../../base/wording';
import type { Layer } from '../../model/types';
import { bitsOf, formatOf, integerFormat } from '../../numerics/formats';
import { weightGroupSize } from '../../recipe/layout';
import type { LayerPlan, Plan } from '../../recipe/plan';
import type { Rule } from '../rules';
import { packedWidth } from './module';

const MARLIN_GROUPS = [32, 64, 128];

/** A scheme with its kernels, or what vLLM has none for. */
type Outcome = { kernel: string } | { lacks: string };

function groupOf({ layer, recipe }: LayerPlan): number | null {
  const size = weightGroupSize(recipe);
  return size !== null && size < layer.inputs ? size : null;
}

function outcomeOf(plan: LayerPlan): Outcome {
  const { weights, activations, activationScale } = plan.recipe;
  const group = groupOf(plan);
  if (weights === 'mxfp4_e2m1')
    return {
      kernel:
        'CompressedTensorsW4A16Mxfp4 (Marlin; newer versions take W4A4Mxfp4, which may round the activations to 4 bits)',
    };
  if (weights === 'fp8_e4m3') {
    if (group) return { lacks: 'fp8 weights in groups' };
    return {
      kernel:
        activations === 'float'
          ? 'CompressedTensorsW8A16Fp8 (Marlin)'
          : 'CompressedTensorsW8A8Fp8 (CUTLASS; a GPU before Ada takes Marlin, and leaves the activations unrounded)',
    };
  }
  const bits = formatOf(weights)?.bits ?? 0;
  if (activations === 'float') {
    const scheme = `CompressedTensorsWNA16 at ${packedWidth(bits)} bits`;
    return {
      kernel:
        group === null || MARLIN_GROUPS.includes(group)
          ? `${scheme} (Marlin, or Machete on Hopper)`
          : `${scheme} (not Marlin, whose groups are of ${MARLIN_GROUPS.join(', ')}; it may find no other kernel)`,
    };
  }
  if (bitsOf(activations) !== 8) return { lacks: `${bitsOf(activations)}-bit activations` };
  if (!group) return { kernel: 'CompressedTensorsW8A8Int8 (CUTLASS on NVIDIA GPUs)' };
  return bits === 4 && activationScale === 'dynamic'
    ? { kernel: 'CompressedTensorsW4A8Int (KleidiAI on Arm processors, with its own rule for the activations)' }
    : { lacks: 'rounded activations with these weights in groups' };
}

/** The recipes that vLLM would take for others. */
export function vllmRules(plans: LayerPlan[]): Rule[] {
  /** Its codes take a byte each, so vLLM can load them under the scheme of any other such layer. */
  const isUnpacked = ({ recipe: { weights, activations } }: LayerPlan): boolean =>
    weights === 'fp8_e4m3' || activations !== 'float';
  const kindOf = (plan: LayerPlan): string =>
    JSON.stringify([outcomeOf(plan), plan.recipe.activations, plan.recipe.activationScale]);
  return [
    ({ recipe: { weights, activations } }) =>
      weights === 'mxfp4_e2m1' &&
      activations !== 'float' &&
      'vLLM would not round the activations of MXFP4 weights as was measured; choose float activations',
    ({ recipe: { weights, activations } }) =>
      activations === 'fp8_e4m3' &&
      weights !== 'fp8_e4m3' &&
      `vLLM would round the fp8 activations of ${weights} weights to int8; choose int8 activations or fp8_e4m3 weights`,
    ({ recipe: { weights, activations } }) =>
      weights === 'fp8_e4m3' &&
      !!integerFormat(activations) &&
      `vLLM would ignore the ${activations} activations of fp8 weights; choose fp8_e4m3 or float activations`,
    (plan) => {
      const first = plans.find(({ layer }) => layer.input === plan.layer.input) ?? plan;
      return (
        isUnpacked(plan) &&
        isUnpacked(first) &&
        kindOf(plan) !== kindOf(first) &&
        `vLLM would join it with "${first.layer.name}" and use that layer’s formats for both; give them the same ones`
      );
    },
  ];
}

/** Which kernels run the model, or why vLLM will not load it. */
export function vllmNotes(layers: Layer[], plan: Plan, isEncoder: boolean): string[] {
  const rounded = [...plan.layers.values()].filter(({ recipe }) => recipe.weights !== 'float');
  const outcomes = new Map(rounded.map((each) => [each.layer, outcomeOf(each)]));
  const unloadable = (reason: string): string[] => [
    `Transformers runs this folder, and vLLM will not load it: ${reason}.`,
  ];
  for (const [{ name }, outcome] of outcomes)
    if ('lacks' in outcome) return unloadable(`it has no kernel for ${outcome.lacks}, as in "${name}"`);
  const outside = isEncoder && rounded.find(({ layer }) => !/\.layer\.\d+\./.test(layer.name));
  if (outside) return unloadable(`it needs "${outside.layer.name}", which is outside the blocks, in float`);
  for (const joined of groupBy(
    layers.filter(({ op }) => op !== 'Gather'),
    ({ input }) => input,
  )) {
    const [[first], other] = groupBy(joined, (layer) => outcomes.get(layer) ?? null);
    if (other) return unloadable(`it joins "${first.name}" and "${other[0].name}", whose formats differ`);
  }
  const kernels = [...outcomes.values()].flatMap((outcome) => ('kernel' in outcome ? [outcome.kernel] : []));
  return groupBy(kernels, (kernel) => kernel).map(
    ({ 0: kernel, length }) => `Going by its source, vLLM runs ${length} ${plural(length, 'layer')} with ${kernel}.`,
  );
}
