import { groupBy } from '../base/collections';
import { parseSparsity } from '../methods/sparsity';
import type { Setting } from '../methods/types';
import type { Layer } from '../model/types';
import { codeRange } from '../numerics/accumulator';
import { formatOf, integerFormat } from '../numerics/formats';
import { NO_TRANSFORMS, TRANSFORMS } from '../transforms';
import { foldObstacle, foldsSmoothing } from './folding';
import { activationBlock, weightGroupSize } from './layout';
import type { Recipe } from './recipe';

/** A solver holds up to three K × K matrices at once, 1 GiB each at this size, and WebAssembly has 4 GiB. */
export const MAX_INPUTS = 16384;

const ROLE_NAMES = { embedding: 'an embedding', head: 'the output head', 'first-conv': 'the first convolution' };

function overrideOf({ name }: Layer, { overrides }: Recipe): Recipe['overrides'][string] | null {
  return Object.hasOwn(overrides, name) ? overrides[name] : null;
}

/** Why the recipe does not round this layer, or null when it does. */
function floatReason(layer: Layer, recipe: Recipe): string | null {
  const { role } = layer;
  const override = overrideOf(layer, recipe);
  if (override === 'float') return 'the recipe leaves it in float';
  if (override || role === 'body' || recipe.include.includes(role)) return null;
  return `${ROLE_NAMES[role]} stays float unless the recipe includes "${role}"`;
}

/** Why the recipe leaves this layer untouched, or null when it changes it. */
export function skipReason(layer: Layer, recipe: Recipe): string | null {
  if (layer.inputs > MAX_INPUTS) return `its ${layer.inputs} inputs are beyond the limit of ${MAX_INPUTS}`;
  // An embedding and a first convolution inherit no error to correct.
  const corrected = recipe.correctFloatLayers && layer.op !== 'Gather' && layer.role !== 'first-conv';
  return corrected ? null : floatReason(layer, recipe);
}

/** The norm bound takes signed codes of the recipe's width, with a scale for each token. */
function withTokenScales(recipe: Recipe): Recipe {
  if (recipe.bound !== 'norm') return recipe;
  return {
    ...recipe,
    activations: recipe.activations.replace(/^uint/, 'int') as Recipe['activations'],
    activationScale: 'dynamic',
  };
}

/** Whether each token's scale caps the norm of its codes. */
export function capsNorm({ bound, accumulator }: Recipe): boolean {
  return bound === 'norm' && accumulator !== null;
}

/** Whether `auto` has anything to choose from. */
export function canChoose({ weights, activations }: Recipe): boolean {
  return !!formatOf(weights)?.integer && !!integerFormat(activations);
}

/** The recipe as it applies to one layer. */
function recipeFor(layer: Layer, whole: Recipe): Recipe {
  const plain = { activations: 'float', accumulator: null, bound: 'box', sparsity: null, ...NO_TRANSFORMS } as const;
  if (floatReason(layer, whole)) return { ...whole, ...plain, method: 'ed', weights: 'float' };
  const override = overrideOf(layer, whole);
  const recipe = withTokenScales(override && override !== 'float' ? { ...whole, ...override } : whole);
  // A lookup has no products to accumulate and no neighbours to pass an error to.
  if (layer.op === 'Gather') return { ...recipe, ...plain, method: 'rtn', tile: null, biasCorrection: false };
  // Neighbouring pixels are so alike that fit's own damping would bury the differences between them.
  if (layer.conv && recipe.method === 'fit') return { ...recipe, damping: recipe.damping ?? 0.1 };
  return recipe;
}

/** All of a setting but `sharedScale`, which depends on the weights. */
export function settingOf(recipe: Recipe): Setting {
  const { method, ties, accumulator, tile, register, constraint, rounding, order, damping, biasCorrection } = recipe;
  const activations = integerFormat(recipe.activations);
  const pattern = parseSparsity(recipe.sparsity);
  return {
    ...{ method, ties, accumulator, tile, register, constraint, rounding, order, damping, biasCorrection },
    format: recipe.weights,
    groupSize: weightGroupSize(recipe),
    sharedScale: null,
    searchClipping: recipe.clipping === 'search',
    powerOfTwo: recipe.powerOfTwo,
    pruning: pattern && { pattern, score: recipe.pruneScore, order: recipe.pruneOrder },
    input: activations && codeRange(activations.bits, activations.signed),
  };
}

/** What a recipe does to one layer. */
export interface LayerPlan {
  layer: Layer;
  /** The recipe with the layer's overrides, and without what its kind cannot take. */
  recipe: Recipe;
  setting: Setting;
  /** Those that change its input. */
  transforms: typeof TRANSFORMS;
  /** It stays float, and its weights are corrected for the propagated error. */
  correctedOnly: boolean;
  /** Layers that read one tensor and agree on this share their statistics and their factorization. */
  calibrationKey: string;
  /** The same, but for how the input is rounded. */
  transformKey: string;
  /** Why it lacks the smoothing that the recipe asks for: the target could not fold it. */
  unsmoothed: string | null;
}

/** A recipe, resolved against a model. Both maps are in graph order, and each layer is in one of them. */
export interface Plan {
  recipe: Recipe;
  layers: Map<Layer, LayerPlan>;
  /** With the reason for each. */
  skipped: Map<Layer, string>;
}

function planWith(layer: Layer, whole: Recipe, unsmoothed: string | null): LayerPlan {
  const { op, conv, groups, inputs, transposedInput, weightDims } = layer;
  const asked = recipeFor(layer, whole);
  const recipe = unsmoothed ? { ...asked, smoothing: null } : asked;
  const keys = TRANSFORMS.map(({ key }) => key(recipe, layer));
  const { activations, activationRange, activationScale, ties, tileOrder, seed, patchSampling } = recipe;
  const transformKey = JSON.stringify([
    keys,
    [tileOrder, seed, !!conv && patchSampling],
    [op === 'Gather', conv, groups, inputs, !!transposedInput],
  ]);
  const calibrationKey =
    transformKey +
    JSON.stringify([
      capsNorm(recipe) && [recipe.accumulator, recipe.tile, recipe.weights],
      [activations, activationRange, recipe.powerOfTwo, activationScale, ties, activationBlock(recipe)],
    ]);
  const setting = { ...settingOf(recipe), depthwise: groups > 1 && weightDims[1] === 1 };
  const transforms = TRANSFORMS.filter((_, t) => keys[t] !== null);
  const correctedOnly = floatReason(layer, whole) !== null;
  return { layer, recipe, setting, transforms, correctedOnly, calibrationKey, transformKey, unsmoothed };
}

/** The plans of `chosen`, which are some of `layers`, without any smoothing that the target cannot fold. */
function planLayers(chosen: Layer[], layers: Layer[], whole: Recipe): LayerPlan[] {
  const asked = new Map(chosen.map((layer) => [layer, planWith(layer, whole, null)]));
  return [...asked].map(([layer, plan]) => {
    const obstacle = foldsSmoothing(whole) && plan.recipe.smoothing !== null && foldObstacle(layer, layers, asked);
    return obstacle ? planWith(layer, whole, obstacle) : plan;
  });
}

/** As if the model had no other layer. */
export function planLayer(layer: Layer, whole: Recipe): LayerPlan {
  return planLayers([layer], [layer], whole)[0];
}

export function planRecipe({ layers }: { layers: Layer[] }, recipe: Recipe): Plan {
  const plan: Plan = { recipe, layers: new Map(), skipped: new Map() };
  for (const layer of layers) {
    const reason = skipReason(layer, recipe);
    if (reason) plan.skipped.set(layer, reason);
  }
  const changed = layers.filter((layer) => !plan.skipped.has(layer));
  for (const each of planLayers(changed, layers, recipe)) plan.layers.set(each.layer, each);
  return plan;
}

/** The plans of those of `layers` that the recipe changes, in the groups that are calibrated together. */
export function calibrationGroups(plan: Plan, layers: Layer[]): LayerPlan[][] {
  return groupBy(
    layers.flatMap((layer) => plan.layers.get(layer) ?? []),
    ({ calibrationKey }) => calibrationKey,
  );
}
