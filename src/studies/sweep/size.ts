import { packedBytes } from '../../export/size';
import type { QuantizedLayer } from '../../export/types';
import { channelsOf } from '../../model/channels';
import type { Model } from '../../model/types';
import { bitsOf, formatOf, integerFormat, type FormatName } from '../../numerics/formats';
import { scaleBytes } from '../../recipe/layout';
import { planRecipe, type LayerPlan } from '../../recipe/plan';
import type { Recipe } from '../../recipe/recipe';

/** Only shapes enter a size, so views of `blank` stand in for the values. */
function blankLayer({ layer, recipe, transforms }: LayerPlan, blank: ArrayBuffer): QuantizedLayer {
  const { inputs: K, outputs: C } = layer;
  const { weights, activations, ties } = recipe;
  const floats = (length: number): Float32Array => new Float32Array(blank, 0, length);
  const fixed = activations !== 'float' && recipe.activationScale === 'static' && !formatOf(activations)?.block;
  const integer = integerFormat(activations);
  const codes = { bits: bitsOf(weights), levels: null, codes: new Int8Array(blank, 0, K * C), scales: floats(0) };
  return {
    layer,
    order: recipe.tileOrder,
    weights:
      weights === 'float'
        ? { values: floats(K * C) }
        : { ...codes, groupSize: K, scaleBytes: scaleBytes(recipe, K, C) },
    transform: {
      smoothingScales: floats(
        transforms.reduce((sum, { valuesAChannel }) => sum + valuesAChannel * channelsOf(layer).count, 0),
      ),
    },
    activation: fixed && integer ? { ...integer, scale: 1, zeroPoint: 0 } : null,
    cast: fixed && !integer ? { format: activations as FormatName, ties, scale: { kind: 'static', value: 1 } } : null,
    biasCorrection: recipe.biasCorrection || transforms.some(({ name }) => name === 'centring') ? floats(C) : null,
  };
}

/** The packed size that a run of the recipe will have. */
export function plannedBytes(model: Model, recipe: Recipe): number {
  const chosen = [...planRecipe(model, recipe).layers.values()];
  const blank = new ArrayBuffer(
    4 * chosen.reduce((most, { layer: { inputs, outputs } }) => Math.max(most, inputs * outputs), 0),
  );
  return packedBytes(
    model,
    chosen.map((plan) => blankLayer(plan, blank)),
  );
}
