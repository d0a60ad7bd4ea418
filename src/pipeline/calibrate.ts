import { groupBy } from '../base/collections';
import { sliceColumns } from '../base/columns';
import { InputError } from '../base/errors';
import { checkpoint, type Job } from '../base/job';
import { sampleIndices, seededRandom } from '../base/random';
import { floatTensor, type FloatTensor, type Tensor } from '../base/tensor';
import type { Scope } from '../compute/scope';
import { chooseQuantizer, histogramOf } from '../methods/activation-range';
import { derived } from '../methods/cache';
import { maxChannels } from '../methods/solve';
import { StatisticsGatherer } from '../methods/statistics';
import type { Problem } from '../methods/types';
import { gatherRows, rowCount } from '../model/rows';
import type { Layer, Model } from '../model/types';
import { readWeights } from '../model/weights';
import { fakeQuantize, type ActivationQuantizer } from '../numerics/activation';
import { integerFormat } from '../numerics/formats';
import type { Recipe } from './recipe';
import { recipeFor } from './selection';

/** Rows go to the device in pieces of about this many elements. */
const CHUNK_ELEMENTS = 2 ** 19;

export interface CalibrationRequest {
  model: Model;
  /** Layers with the same `calibrationKey`. */
  layers: Layer[];
  recipe: Recipe;
  /** Their input for each batch: in the float model, and in the model quantized so far. */
  float: Tensor[];
  carried: Tensor[];
  maxRows: number;
  needShift: boolean;
}

export interface Calibration {
  quantizer: ActivationQuantizer | null;
  /** The input for each batch, after that quantizer. */
  inputs: Tensor[];
  /** For each layer, its problems from the first channel to the last. */
  problems: Problem[][];
}

/** Layers that read one tensor and agree on this share their statistics and their factorization. */
export function calibrationKey(layer: Layer, recipe: Recipe): unknown {
  const { activations, activationRange, tileOrder, seed } = recipeFor(layer, recipe);
  const { op, conv, groups, inputs, transposedInput } = layer;
  return [activations, activationRange, tileOrder, seed, op === 'Gather', conv, groups, inputs, !!transposedInput];
}

export function sharingStatistics(layers: Layer[], recipe: Recipe): Layer[][] {
  return groupBy(layers, (layer) => calibrationKey(layer, recipe));
}

/** The weights of one convolution group, cut into pieces that the hungriest solver can hold. */
function piecesOf(layer: Layer, weights: Float32Array, group: number): Float32Array[] {
  const width = layer.outputs / layer.groups;
  const count = Math.ceil(width / maxChannels(layer.inputs, 'fit'));
  const edge = (piece: number): number => group * width + Math.floor((piece * width) / count);
  return Array.from({ length: count }, (_, piece) => sliceColumns(weights, layer.inputs, edge(piece), edge(piece + 1)));
}

async function addRows(
  gatherers: StatisticsGatherer[],
  { layers: [layer], recipe, float, maxRows }: CalibrationRequest,
  inputs: Tensor[],
  between: () => Promise<void>,
): Promise<void> {
  const counts = float.map(({ dims }) => rowCount(layer, dims));
  const share = Math.min(1, maxRows / counts.reduce((sum, count) => sum + count, 0));
  const random = seededRandom(recipe.seed);
  const chunk = Math.max(256, Math.floor(CHUNK_ELEMENTS / layer.inputs));
  for (const [batch, count] of counts.entries()) {
    if (String(inputs[batch].dims) !== String(float[batch].dims)) {
      throw new InputError('the shape of its input depends on the values that earlier layers compute');
    }
    const picks = sampleIndices(count, Math.ceil(count * share), random);
    for (let from = 0; from < picks.length; from += chunk) {
      for (const [group, gatherer] of gatherers.entries()) {
        const options = { group, order: recipe.tileOrder, rows: picks.subarray(from, from + chunk) };
        const x = gatherRows(layer, float[batch] as FloatTensor, options);
        gatherer.add(x, inputs[batch] === float[batch] ? x : gatherRows(layer, inputs[batch] as FloatTensor, options));
      }
      await between();
    }
  }
}

/** Sets the activation quantizer of some layers and gathers their statistics, which live in `scope`. */
export async function calibrate(scope: Scope, request: CalibrationRequest, job: Job): Promise<Calibration> {
  const { model, layers, carried, needShift } = request;
  const [first] = layers;
  const K = first.inputs;
  const { activations, activationRange, tileOrder } = recipeFor(first, request.recipe);

  const format = integerFormat(activations);
  const values = (carried as FloatTensor[]).map(({ data }) => data);
  const histogram = format && derived(carried, ['histogram'], () => histogramOf(values));
  const quantizer = format && histogram && chooseQuantizer(histogram, format, activationRange);
  const inputs = quantizer ? values.map((x, b) => floatTensor(fakeQuantize(x, quantizer), carried[b].dims)) : carried;

  const weights = layers.map((layer) => readWeights(model, layer, tileOrder));
  const pieces = Array.from({ length: first.groups }, (_, g) =>
    layers.map((layer, l) => piecesOf(layer, weights[l], g)),
  );
  const gatherers: StatisticsGatherer[] = [];
  try {
    for (const group of pieces) gatherers.push(new StatisticsGatherer(scope, K, group.flat(), needShift));
    if (first.op === 'Gather') {
      // With X = I the output error is the error of the table itself.
      const identity = new Float32Array(K * K).map((_, at) => Number(at % (K + 1) === 0));
      gatherers[0].add(identity, identity);
    } else {
      await addRows(gatherers, request, inputs, () => scope.backend.settle().then(() => checkpoint(job)));
    }
    const gathered = await Promise.all(gatherers.map((gatherer) => gatherer.finish()));
    if (!gathered.flat().every(({ energy }) => energy.every(Number.isFinite))) {
      throw new InputError('its weights or its input hold NaN, infinity or values too large to square');
    }
    const problems = layers.map((_, l) => gathered.flatMap((group, g) => group.splice(0, pieces[g][l].length)));
    return { quantizer, inputs, problems };
  } finally {
    for (const gatherer of gatherers) gatherer.dispose();
  }
}
