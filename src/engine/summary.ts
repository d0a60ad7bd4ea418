import { ZERO_BIN } from '../compute/ops/code-statistics';
import type { Problem, Solution } from '../methods/types';
import type { Layer, Model } from '../model/types';
import { bitsFor, dataTypeBound } from '../numerics/accumulator';
import { entropy, valueCounts } from '../numerics/entropy';
import { formatOf, integerFormat, type FormatName, type WeightFormat } from '../numerics/formats';
import { gridOf } from '../numerics/grid';
import type { LayerPlan, Plan } from '../recipe/plan';
import { transformNotes } from './calibration/transform';
import type { ErrorCauses, LayerReport, QuantizedLayerReport, Totals } from './results';

const CORRECTED = 'left in float, with its weights corrected for the error of the layers before it';

/** Float weights are their own codes. */
function codeFigures({ histogram, values }: Solution, format: WeightFormat): { entropy: number; sparsity: number } {
  if (values)
    return { entropy: entropy(valueCounts(values)), sparsity: values.filter((w) => w === 0).length / values.length };
  const { zeroCode } = gridOf(format as FormatName);
  const zeros = zeroCode === null ? 0 : histogram[ZERO_BIN + zeroCode];
  return { entropy: entropy(histogram), sparsity: zeros / histogram.reduce((sum, count) => sum + count, 0) };
}

export function reportLayer(plan: LayerPlan, solution: Solution): QuantizedLayerReport {
  const {
    layer,
    recipe: { weights, activations, register },
  } = plan;
  const { error, energy, sums, notes } = solution;
  const integer = integerFormat(activations) && formatOf(weights)?.integer;
  const figures = codeFigures(solution, weights);
  return {
    name: layer.name,
    status: 'quantized',
    inputs: layer.inputs,
    outputs: layer.outputs,
    weights,
    activations,
    accumulatorBits: integer ? bitsFor(sums, register) : null,
    relativeError: energy > 0 ? error / energy : 0,
    ...figures,
    notes: [
      ...(figures.sparsity === 1 && energy > 0 ? ['Every weight is 0.'] : []),
      ...(plan.correctedOnly ? [CORRECTED] : []),
      ...transformNotes(plan),
      ...notes,
    ],
  };
}

/** Splits the error that a layer adds. What its weights add is the rest of its error, beyond what reaches them. */
export function errorCauses(problems: Problem[], { error, energy }: Solution, activations: number): ErrorCauses {
  const inherited = problems.reduce((sum, { propagatedEnergy }) => propagatedEnergy.reduce((a, b) => a + b, sum), 0);
  return { activations, weights: energy > 0 ? Math.max(0, error - inherited) / energy : 0 };
}

/** Every layer of the model in order, the ones that were left alone with their reasons. */
export function listLayers(model: Model, plan: Plan, done: Map<Layer, QuantizedLayerReport>): LayerReport[] {
  const skipped = (name: string, reason: string): LayerReport => ({ name, status: 'skipped', reason });
  return [
    ...model.layers.map(
      (layer) => done.get(layer) ?? skipped(layer.name, plan.skipped.get(layer) ?? 'not in the preview’s sample'),
    ),
    ...model.skipped.map(({ name, reason }) => skipped(name, reason)),
  ];
}

function largest(values: (number | null)[]): number | null {
  const known = values.filter((value) => value !== null);
  return known.length ? Math.max(...known) : null;
}

/** The accumulator that is safe for this model whatever its weights are; null where no products are integer ones. */
export function dataTypeBits(plan: Plan): number | null {
  return largest(
    [...plan.layers.values()].map(({ layer, recipe: own }) => {
      const [M, N] = [formatOf(own.weights), integerFormat(own.activations)];
      if (!M?.integer || !N) return null;
      return dataTypeBound(Math.min(layer.inputs, own.tile ?? Infinity), M.bits, N.bits, N.signed);
    }),
  );
}

/** Corrected float layers are left out, so that totals with and without the correction cover the same weights. */
export function totalsOf(plan: Plan, reports: QuantizedLayerReport[]): Totals {
  const float = new Set(
    [...plan.layers.values()].filter(({ correctedOnly }) => correctedOnly).map(({ layer }) => layer.name),
  );
  const layers = reports.filter(({ name }) => !float.has(name));
  const sum = (value: (layer: QuantizedLayerReport) => number): number => layers.reduce((s, l) => s + value(l), 0);
  const weights = sum(({ inputs, outputs }) => inputs * outputs);
  return {
    relativeError: sum((layer) => layer.relativeError) / layers.length,
    entropy: sum((layer) => layer.entropy * layer.inputs * layer.outputs) / weights,
    sparsity: sum((layer) => layer.sparsity * layer.inputs * layer.outputs) / weights,
    accumulatorBits: largest(layers.map((layer) => layer.accumulatorBits)),
    dataTypeBits: dataTypeBits(plan),
  };
}
