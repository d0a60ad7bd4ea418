import type { Recipe } from './recipe';

/** Makes any recipe one whose written file owes nothing to the samples. */
export const DATA_FREE = {
  auto: false,
  method: 'rtn',
  activations: 'float',
  accumulator: null,
  biasCorrection: false,
  correctFloatLayers: false,
  centring: false,
  smoothing: null,
  pruneScore: 'magnitude',
} as const satisfies Partial<Recipe>;

export function needsNoData(recipe: Recipe): boolean {
  return (
    Object.entries(DATA_FREE).every(([field, value]) => recipe[field as keyof Recipe] === value) &&
    Object.values(recipe.overrides).every(
      (own) =>
        own === 'float' ||
        Object.entries(own).every(
          ([field, value]) => !(field in DATA_FREE) || DATA_FREE[field as keyof typeof DATA_FREE] === value,
        ),
    )
  );
}

export const WEIGHTS_ONLY_NOTE =
  'Weight-only study: these are bare matrices, so activations stay float and there is no task metric. ' +
  'The errors are those of the matrices’ outputs on random inputs.';

export const SYNTHETIC_NOTE = 'Synthetic inputs: the figures say little about how the model does on real data.';

/** A measured run that is expected to take longer than this is announced first, and on the page waits to be asked for. */
export const LONG_RUN_SECONDS = 20;
