import { conflictIn } from '../../../recipe/conflicts';
import { weightGroupSize } from '../../../recipe/layout';
import type { Recipe } from '../../../recipe/recipe';

export type Patch = Partial<Recipe>;

export interface Remedy {
  label: string;
  patch: Patch;
}

/** The mildest come first. */
const STEPS: Remedy[] = [
  { label: 'drop the accumulator limit', patch: { accumulator: null } },
  { label: 'round to nearest', patch: { rounding: 'nearest' } },
  { label: 'break ties to even', patch: { ties: 'even' } },
  { label: 'use the usual weight scale', patch: { weightScale: 'channel' } },
  { label: 'stop clipping', patch: { clipping: 'max' } },
  { label: 'use static activation scales', patch: { activationScale: 'static' } },
  { label: 'use AXE', patch: { constraint: 'axe' } },
  { label: 'switch to GPTQ (OPTQ)', patch: { method: 'optq' } },
  { label: 'stop pruning', patch: { sparsity: null } },
  { label: 'use uint8 activations', patch: { activations: 'uint8' } },
  { label: 'use int8 activations', patch: { activations: 'int8' } },
  { label: 'use int4 weights', patch: { weights: 'int4' } },
  { label: 'reset the layers’ own formats', patch: { overrides: {} } },
];

/** The fewest other changes after which the refused change `wanted` is allowed, or null if there are none. */
export function remedyFor(recipe: Recipe, wanted: Patch): Remedy | null {
  const tile = weightGroupSize({ ...recipe, ...wanted });
  const tiling = tile === null ? [] : [{ label: `use tiles of ${tile}`, patch: { tile } }];
  const steps = STEPS.toSpliced(1, 0, ...tiling).filter(({ patch }) =>
    Object.entries(patch).every(
      ([field, value]) => !(field in wanted) && JSON.stringify(value) !== JSON.stringify(recipe[field as keyof Recipe]),
    ),
  );
  // Breadth first: the queue grows as it is read.
  const queue = steps.map((step, i) => ({ ...step, next: i + 1 }));
  for (const { label, patch, next } of queue) {
    if (!conflictIn({ ...recipe, ...patch, ...wanted }) && !conflictIn({ ...recipe, ...patch })) {
      return { label: label.charAt(0).toUpperCase() + label.slice(1), patch };
    }
    for (let i = next; i < steps.length; i++) {
      queue.push({ label: `${label} and ${steps[i].label}`, patch: { ...patch, ...steps[i].patch }, next: i + 1 });
    }
  }
  return null;
}
