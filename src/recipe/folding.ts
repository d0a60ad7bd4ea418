// A Hugging Face folder has no node to divide an input by, so it folds smoothing into the module that makes the input.
import type { Layer } from '../model/types';
import type { Recipe } from './recipe';

type Planned = ReadonlyMap<Layer, { recipe: Recipe; calibrationKey: string }>;

/** Whether the recipe's target leaves a layer unsmoothed where its smoothing cannot be folded. */
export function foldsSmoothing({ target }: Recipe): boolean {
  return target === 'transformers';
}

/** Why this one of the model's `layers` cannot have its smoothing folded, or null when it can. */
export function foldObstacle(layer: Layer, layers: Layer[], planned: Planned): string | null {
  const { producer, input } = layer;
  if (!producer) return 'no module before it scales that input alone';
  const key = planned.get(layer)?.calibrationKey;
  const odd = layers.find((other) => other.input === input && planned.get(other)?.calibrationKey !== key);
  if (odd) return `"${odd.name}" reads the same input with other settings`;
  const before = layers.find(({ name }) => name === producer.module);
  return before && planned.get(before)?.recipe.weights === 'mxfp4_e2m1'
    ? `the scales of "${before.name}" must stay powers of two`
    : null;
}
