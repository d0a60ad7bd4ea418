// A small sample of what each layer multiplies in the float model.
import { groupBy } from '../../base/collections';
import { pickColumns } from '../../base/columns';
import type { Job } from '../../base/job';
import { discard, disposable } from '../../base/memory';
import { sampleIndices, seededRandom } from '../../base/random';
import { floatTensor, sizeOf, type FloatTensor, type Tensor } from '../../base/tensor';
import { summarize } from '../../compute/host/scans';
import { firstSamples } from '../../data/first-samples';
import type { Dataset } from '../../data/types';
import { gatherRows, rowCount } from '../../model/rows';
import type { Layer, Model } from '../../model/types';
import { readWeights } from '../../model/weights';
import { MAX_INPUTS } from '../../recipe/plan';
import { vectorsIn } from '../../tasks/outputs';
import { isUnreached, paddingFinder, withoutPadding } from '../calibration/unpadded';
import { execute, type Stop } from '../executor/execute';
import type { StagedGraph } from '../executor/graph';
import { blamingLayer } from '../solve-layer';

/** At most this share of the calibration samples is run, and no more than hold so many tokens or float inputs. */
const [SHARE, TOKENS, FLOATS] = [0.5, 1024, 2 ** 20];
/** Of one layer's input. */
const [ROWS, VALUES, LEAST_PICTURES] = [192, 2 ** 16, 2];
const CHANNELS = 64;

/** Layers that read one tensor in one way. */
export interface Sampled {
  /** Each stands for one of the model's, with its name and a few of its channels. */
  layers: Layer[];
  /** [K, C] for each, channels first. */
  weights: Float32Array[];
  input: FloatTensor[];
}

/** Rows at random, and those of the largest norm: a few tokens, often the first, are unlike all the others. */
function someRows(layer: Layer, batches: FloatTensor[]): FloatTensor {
  const K = layer.inputs;
  const rows = batches.flatMap((batch) => {
    const all = new Int32Array(rowCount(layer, batch.dims)).map((_, i) => i);
    return vectorsIn(gatherRows(layer, batch, { group: 0, order: 'channels-first', rows: all }), K);
  });
  const powers = rows.map((row) => summarize(row).squares);
  const picks = [
    ...new Set([
      powers.indexOf(powers.reduce((a, b) => Math.max(a, b))),
      ...sampleIndices(rows.length, ROWS, seededRandom(0)),
    ]),
  ];
  const data = new Float32Array(picks.length * K);
  picks.forEach((pick, r) => data.set(rows[pick], r * K));
  return floatTensor(data, [picks.length, K]);
}

function somePictures(batches: FloatTensor[]): FloatTensor[] {
  const pictures: FloatTensor[] = [];
  let values = 0;
  for (const { data, dims } of batches) {
    const size = sizeOf(dims.slice(1));
    const count = Math.min(dims[0], Math.max(LEAST_PICTURES - pictures.length, Math.floor((VALUES - values) / size)));
    if (count <= 0) break;
    pictures.push(floatTensor(data.slice(0, count * size), dims.with(0, count)));
    values += count * size;
  }
  return pictures;
}

function sampled(model: Model, layers: Layer[], batches: FloatTensor[]): Sampled {
  const weights = layers.map((layer) => {
    const [all, width] = [readWeights(model, layer, 'channels-first'), layer.outputs / layer.groups];
    const own = sampleIndices(width, Math.ceil(CHANNELS / layer.groups), seededRandom(0));
    const columns = Int32Array.from(
      { length: layer.groups * own.length },
      (_, c) => Math.floor(c / own.length) * width + own[c % own.length],
    );
    const picked = pickColumns(all, layer.inputs, columns);
    discard(disposable(all));
    return picked;
  });
  return {
    layers: layers.map((layer, l) => ({ ...layer, outputs: weights[l].length / layer.inputs, transposedInput: false })),
    weights,
    input: layers[0].conv ? somePictures(batches) : [someRows(layers[0], batches)],
  };
}

/** The layers of a stage that multiply, by the way in which they read its input. */
function productGroups(layers: Layer[]): Layer[][] {
  const products = layers.filter(({ op, inputs: K }) => op !== 'Gather' && K <= MAX_INPUTS);
  return groupBy(products, ({ conv, groups, inputs: K, transposedInput }) => [conv, groups, K, transposedInput]);
}

export type Take = (sample: Sampled) => Promise<void>;

/** Like `survey`, for the stages whose float inputs are at hand. */
export async function surveyInputs({ model, stages }: StagedGraph, inputs: Tensor[][], take: Take): Promise<void> {
  for (const [index, input] of inputs.entries()) {
    for (const layers of input.length > 0 ? productGroups(stages[index].layers) : []) {
      if (isUnreached(layers[0], input)) continue;
      await blamingLayer(layers[0], take(sampled(model, layers, input as FloatTensor[])));
    }
  }
}

/** Gives `take` each input in turn. Lookups, and layers that these samples do not reach, are left out. */
export async function survey(graph: StagedGraph, calibration: Dataset, take: Take, job: Job): Promise<void> {
  const { model, stages } = graph;
  const [{ inputs, count }] = calibration.batches;
  const [{ type, dims }] = Object.values(inputs);
  const affordable = ((type.startsWith('float') ? FLOATS : TOKENS) * count) / sizeOf(dims);
  const { batches } = firstSamples(calibration, Math.ceil(Math.min(SHARE * calibration.count, affordable)), model);
  const paddingsFor = paddingFinder(model, batches);
  const visit = async (stop: Stop): Promise<void> => {
    job.onProgress?.({ phase: 'calibrating', detail: stop.layers[0].name, fraction: stop.index / stages.length });
    for (const layers of productGroups(stop.layers)) {
      const input = withoutPadding(layers[0], await stop.inputs(), paddingsFor(layers[0]), stop.keep) as FloatTensor[];
      if (!isUnreached(layers[0], input)) await blamingLayer(layers[0], take(sampled(model, layers, input)));
    }
  };
  await execute(graph, { batches: batches.map((batch) => batch.inputs), visit }, job);
}
