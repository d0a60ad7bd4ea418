import { packedBytes } from '../../export/size';
import type { QuantizedLayer } from '../../export/types';
import type { Model } from '../../model/types';
import type { Recipe } from '../recipe';
import { settingFor, skipReason } from '../selection';

/** The packed size that a run of the recipe will have. Only shapes enter it, so blank codes stand in for real ones. */
export function plannedBytes(model: Model, recipe: Recipe): number {
  const chosen = model.layers.filter((layer) => !skipReason(layer, recipe));
  const blank = new Int8Array(chosen.reduce((most, { inputs, outputs }) => Math.max(most, inputs * outputs), 0));
  const layers = chosen.map((layer): QuantizedLayer => {
    const { bits, input, biasCorrection, groupSize: group } = settingFor(layer, recipe);
    const groupSize = group ?? layer.inputs;
    return {
      layer,
      order: recipe.tileOrder,
      weights: {
        bits,
        codes: blank.subarray(0, layer.inputs * layer.outputs),
        scales: new Float32Array(Math.ceil(layer.inputs / groupSize) * layer.outputs),
        groupSize,
      },
      activation: input && ({} as QuantizedLayer['activation']),
      biasCorrection: biasCorrection ? new Float32Array(layer.outputs) : null,
    };
  });
  return packedBytes(model, layers);
}
