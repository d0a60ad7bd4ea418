// Says when a model no longer works, which layers did it, and what to change.
import { listed } from '../base/wording';
import { bitsOf, integerFormat } from '../numerics/formats';
import { conflictIn } from '../recipe/conflicts';
import type { Recipe } from '../recipe/recipe';
import { figureText } from '../tasks/figure-text';
import type { Figure } from '../tasks/figures';
import { decisiveFigure, lossOf } from '../tasks/loss';
import { METRICS } from '../tasks/metric-table';
import type { LayerReport, Metric, QuantizedLayerReport, Ruin } from './results';

/** A layer is named if it adds at least this share of what the worst one does. */
const CULPRIT_SHARE = 0.25;
const MOST_CULPRITS = 5;

/** An error that doubles, a score that loses a fifth, or an output with a tenth of its power in noise. */
function isRuined(figure: Figure): boolean {
  const { name, float, quantized, standardError } = figure;
  const { higherIsBetter, scale } = METRICS[name];
  const isNoise =
    float !== null && Math.abs(quantized - float) <= 2 * (standardError?.paired ?? 0) && scale !== 'ratio';
  const limit = !higherIsBetter ? 100 : float === null && scale === 'decibels' ? 10 : 20;
  return lossOf(figure) > limit && !isNoise;
}

type Remedy = [change: Partial<Recipe>, reason: string];

function activationRemedies(recipe: Recipe): (Remedy | false)[] {
  const { activations, activationScale, smoothing, hadamard } = recipe;
  const reason = 'Most of the error comes from rounding the activations';
  const widest = integerFormat(activations)?.signed === false ? 'uint8' : 'int8';
  return [
    bitsOf(activations) < 6 && [{ activations: widest }, `${reason}, so give them more bits`],
    smoothing === null && [{ smoothing: 0.5 }, `${reason}, so even out their channels`],
    activationScale === 'static' && [
      { activations: 'int8', activationScale: 'dynamic' },
      `${reason}, so give each token its own scale`,
    ],
    hadamard === null && [{ hadamard: 64 }, `${reason}, so spread their outliers`],
    [{ activations: 'float', accumulator: null }, `${reason}, so leave them float`],
  ];
}

function weightRemedies(recipe: Recipe, worst: QuantizedLayerReport): (Remedy | false)[] {
  const { accumulator, tile, weights, sparsity, method } = recipe;
  const N = bitsOf(worst.activations);
  // Room for codes of a mean magnitude of 4, half of them of each sign.
  const ample = Math.min(32, N + Math.ceil(Math.log2(Math.min(worst.inputs, tile ?? Infinity))) + 2);
  const isTight =
    accumulator !== null && accumulator < ample && (worst.sparsity === 1 || worst.accumulatorBits === accumulator);
  const reason = 'Most of the error comes from the weights';
  return [
    isTight && [
      { accumulator: ample },
      `${accumulator} bits leave the weights too little room beside ${N}-bit activations, so widen the accumulator, or else use fewer activation bits or smaller tiles`,
    ],
    sparsity !== null && [{ sparsity: null }, `${reason}, so prune fewer`],
    bitsOf(weights) < 8 && [{ weights: 'int8' }, `${reason}, so give them more bits`],
    method !== 'fit' && [{ method: 'fit' }, `${reason}, so solve them by budget fit`],
    [{ overrides: { ...recipe.overrides, [worst.name]: 'float' } }, `${reason} of one layer, so leave that float`],
  ];
}

/** Null while the model works. */
export function ruinOf(recipe: Recipe, metric: Metric, all: LayerReport[]): Ruin | null {
  const layers = all.filter((layer) => layer.status === 'quantized');
  const emptied = layers.filter(({ sparsity }) => sparsity === 1).length;
  const figure = decisiveFigure(metric);
  if (!isRuined(figure) && emptied < layers.length) return null;

  const added = ({ causes, relativeError }: QuantizedLayerReport): number =>
    causes ? causes.activations + causes.weights : relativeError;
  const ranked = layers.toSorted((a, b) => added(b) - added(a));
  const culprits = ranked.filter((layer) => added(layer) >= CULPRIT_SHARE * added(ranked[0])).slice(0, MOST_CULPRITS);
  const byActivations =
    culprits.reduce((sum, { causes }) => sum + (causes ? causes.activations - causes.weights : 0), 0) > 0;
  const remedies = byActivations && emptied === 0 ? activationRemedies(recipe) : weightRemedies(recipe, ranked[0]);
  const [change, advice] = remedies.find((remedy) => remedy && !conflictIn({ ...recipe, ...remedy[0] })) as Remedy;

  const { label, quantized, float } = figureText({ ...figure, standardError: undefined });
  const zeros = emptied > 0 ? ` Every weight is 0 in ${emptied} of ${layers.length} layers.` : '';
  return {
    loss: Math.min(lossOf(figure), Number.MAX_VALUE),
    finding: `${label} is ${quantized}${float === null ? '' : `, against ${float} in float`}.${zeros}`,
    layers: culprits.map(({ name }) => name),
    change,
    advice: `${advice}.`,
  };
}

/** The ruin in sentences, without the change itself, which each front end names in its own way. */
export function ruinText({ finding, layers, advice }: Ruin): string[] {
  return [`Ruined: ${finding}`, `The most error is added in ${listed(layers.map((name) => `"${name}"`))}.`, advice];
}
