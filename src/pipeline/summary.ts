import { ZERO_BIN } from '../compute/ops/code-statistics';
import type { Solution } from '../methods/types';
import type { Layer, Model } from '../model/types';
import { bitsFor, dataTypeBound } from '../numerics/accumulator';
import { entropy, valueCounts } from '../numerics/entropy';
import { formatOf, integerFormat, type FormatName, type WeightFormat } from '../numerics/formats';
import { gridOf } from '../numerics/grid';
import type { Recipe } from './recipe';
import type { LayerReport, QuantizedLayerReport, Totals } from './results';
import { recipeFor, skipReason } from './selection';
import { rotationNotes } from './treatment';

const CORRECTED = 'left in float, with its weights corrected for the error that it inherits';

/** Whether the layer is one that the recipe leaves in float, and at most corrects. */
export function staysFloat(layer: Layer, recipe: Recipe): boolean {
  return skipReason(layer, { ...recipe, correctFloatLayers: false }) !== null;
}

/** Float weights are their own codes. */
function codeFigures({ histogram, values }: Solution, format: WeightFormat): { entropy: number; sparsity: number } {
  if (values)
    return { entropy: entropy(valueCounts(values)), sparsity: values.filter((w) => w === 0).length / values.length };
  const { zeroCode } = gridOf(format as FormatName);
  const zeros = zeroCode === null ? 0 : histogram[ZERO_BIN + zeroCode];
  return { entropy: entropy(histogram), sparsity: zeros / histogram.reduce((sum, count) => sum + count, 0) };
}

export function reportLayer(layer: Layer, recipe: Recipe, solution: Solution): QuantizedLayerReport {
  const own = recipeFor(layer, recipe);
  const { weights, activations, register } = own;
  const { error, energy, sums, notes } = solution;
  const integer = integerFormat(activations) && formatOf(weights)?.integer;
  return {
    name: layer.name,
    status: 'quantized',
    inputs: layer.inputs,
    outputs: layer.outputs,
    weights,
    activations,
    accumulatorBits: integer ? bitsFor(sums, register) : null,
    relativeError: energy > 0 ? error / energy : 0,
    ...codeFigures(solution, weights),
    notes: [...(staysFloat(layer, recipe) ? [CORRECTED] : []), ...rotationNotes(layer, own), ...notes],
  };
}

/** Every layer of the model in order, the ones that were left alone with their reasons. */
export function listLayers(model: Model, recipe: Recipe, done: Map<Layer, QuantizedLayerReport>): LayerReport[] {
  const skipped = (name: string, reason: string): LayerReport => ({ name, status: 'skipped', reason });
  return [
    ...model.layers.map(
      (layer) => done.get(layer) ?? skipped(layer.name, skipReason(layer, recipe) ?? 'not in the preview’s sample'),
    ),
    ...model.skipped.map(({ name, reason }) => skipped(name, reason)),
  ];
}

function largest(values: (number | null)[]): number | null {
  const known = values.filter((value) => value !== null);
  return known.length ? Math.max(...known) : null;
}

/** The accumulator that is safe for this model whatever its weights are; null where no products are integer ones. */
export function dataTypeBits(model: Model, recipe: Recipe): number | null {
  return largest(
    model.layers.map((layer) => {
      const own = recipeFor(layer, recipe);
      const [M, N] = [formatOf(own.weights), integerFormat(own.activations)];
      if (!M?.integer || !N || skipReason(layer, recipe)) return null;
      return dataTypeBound(Math.min(layer.inputs, own.tile ?? Infinity), M.bits, N.bits, N.signed);
    }),
  );
}

/** Corrected float layers are left out, so that totals with and without the correction cover the same weights. */
export function totalsOf(model: Model, recipe: Recipe, reports: QuantizedLayerReport[]): Totals {
  const float = new Set(model.layers.filter((layer) => staysFloat(layer, recipe)).map(({ name }) => name));
  const layers = reports.filter(({ name }) => !float.has(name));
  const sum = (value: (layer: QuantizedLayerReport) => number): number => layers.reduce((s, l) => s + value(l), 0);
  const weights = sum(({ inputs, outputs }) => inputs * outputs);
  return {
    relativeError: sum((layer) => layer.relativeError) / layers.length,
    entropy: sum((layer) => layer.entropy * layer.inputs * layer.outputs) / weights,
    sparsity: sum((layer) => layer.sparsity * layer.inputs * layer.outputs) / weights,
    accumulatorBits: largest(layers.map((layer) => layer.accumulatorBits)),
    dataTypeBits: dataTypeBits(model, recipe),
  };
}
