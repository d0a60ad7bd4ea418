// Chooses the transforms of one input, and carries its batches and its layers' weights through them.
import { yieldOrCancel, type Job } from '../../base/job';
import { discard, disposable } from '../../base/memory';
import { floatTensor, type FloatTensor } from '../../base/tensor';
import type { Backend } from '../../compute/backend';
import { inputChannels } from '../../model/rows';
import type { Layer } from '../../model/types';
import type { InputOrder } from '../../onnx/types';
import type { LayerPlan } from '../../recipe/plan';
import { stepsOf, TRANSFORMS, type InputTransform } from '../../transforms';
import { Site } from '../../transforms/site';
import type { Absorbing } from '../../transforms/types';

export function transformNotes({ layer, recipe }: LayerPlan): string[] {
  return TRANSFORMS.flatMap(({ note }) => note?.(recipe, layer) || []);
}

/** One transform for layers that share an input, from their [K, C] weights and its batches in the float model. */
export function chooseTransform(
  plans: LayerPlan[],
  weights: Float32Array[],
  float: FloatTensor[],
): InputTransform | null {
  const [{ recipe, transforms }] = plans;
  const site = new Site(
    plans.map(({ layer }) => layer),
    weights,
    recipe.tileOrder,
    float,
  );
  return transforms.length > 0
    ? (Object.assign({}, ...transforms.map(({ choose }) => choose(recipe, site))) as InputTransform)
    : null;
}

export async function transformInputs(
  backend: Backend,
  layer: Layer,
  batches: FloatTensor[],
  transform: InputTransform,
  keep: (tensor: FloatTensor) => FloatTensor,
  job: Job,
): Promise<FloatTensor[]> {
  const result: FloatTensor[] = [];
  for (const { data, dims } of batches) {
    await yieldOrCancel(job);
    let values = data;
    for (const [{ apply }, part] of stepsOf(transform)) {
      const before = values;
      values = await apply(part, before, inputChannels(layer, dims), backend);
      if (before !== data) discard(disposable(before));
    }
    result.push(keep(floatTensor(values, dims)));
  }
  return result;
}

/** The [K, C] weights, and the addition to the bias, that give the same product with the transformed input. */
export async function transformWeights(
  backend: Backend,
  layer: Layer,
  weights: Float32Array,
  order: InputOrder,
  transform: InputTransform,
): Promise<Absorbing> {
  const absorbing: Absorbing = { layer, order, weights: weights.slice(), bias: null };
  for (const [{ absorb }, part] of stepsOf(transform)) await absorb(part, absorbing, backend);
  return absorbing;
}
