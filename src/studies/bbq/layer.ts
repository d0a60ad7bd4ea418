import { InputError } from '../../base/errors';
import type { Job } from '../../base/job';
import { sampleIndices, seededRandom } from '../../base/random';
import { sizeOf, type FloatTensor } from '../../base/tensor';
import { execute, type Stop } from '../../engine/executor/execute';
import { stagedGraph, withGraph } from '../../engine/executor/graph';
import type { ProjectParts } from '../../engine/project';
import { gatherRows, rowCount } from '../../model/rows';
import type { Layer } from '../../model/types';
import { readWeights } from '../../model/weights';
import { traceSteps, type Sample, type StepTrace } from './steps';

/** Larger tensors are sampled, by whole channels or rows. */
const MAX_VALUES = 2 ** 16;

export interface LayerTrace {
  layer: string;
  /** The size of the Hadamard blocks. */
  block: number;
  weights: StepTrace;
  /** Null for an embedding, which reads indices. */
  activations: StepTrace | null;
}

function pick(count: number, K: number): ReturnType<typeof sampleIndices> {
  return sampleIndices(count, Math.min(count, Math.ceil(MAX_VALUES / K)), seededRandom(0));
}

function sampleOf(K: number, count: number, value: (k: number, column: number) => number): Float32Array {
  return Float32Array.from({ length: K * count }, (_, at) => value(Math.floor(at / count), at % count));
}

function weightsOf({ model }: ProjectParts, layer: Layer): Sample {
  const { inputs: K, outputs: C } = layer;
  const all = readWeights(model, layer, 'channels-last');
  const channels = pick(C, K);
  return { K, perColumn: true, values: sampleOf(K, channels.length, (k, c) => all[k * C + channels[c]]) };
}

/** The float model's input to the layer (to its first group) on the first calibration batch. */
async function activationsOf(parts: ProjectParts, layer: Layer, job: Job): Promise<Sample> {
  const K = layer.inputs;
  const sample: Sample = { K, perColumn: false, values: new Float32Array() };
  async function visit(stop: Stop): Promise<void> {
    if (!stop.layers.includes(layer)) return;
    const [input] = (await stop.inputs()) as FloatTensor[];
    const rows = pick(rowCount(layer, input.dims), K);
    const x = gatherRows(layer, input, { group: 0, order: 'channels-last', rows });
    sample.values = sampleOf(K, rows.length, (k, row) => x[row * K + k]);
    stop.finish();
  }
  const batches = [parts.calibration.batches[0].inputs];
  await withGraph(stagedGraph(parts.model, parts), (graph) => execute(graph, { batches, visit }, job));
  return sample;
}

/** Takes one layer's weights and inputs through BBQ, with Hadamard blocks of at most `rotation`. */
export async function traceLayer(
  parts: ProjectParts,
  name: string,
  rotation: number,
  job: Job = {},
): Promise<LayerTrace> {
  const { model, backend } = parts;
  const layer = model.layers.find((each) => each.name === name);
  if (!layer) throw new InputError(`${model.name}: has no layer "${name}"`);
  const channels = layer.inputs / sizeOf(layer.conv?.kernel ?? []);
  const block = Math.min(rotation, channels & -channels);
  const trace = (sample: Sample): Promise<StepTrace> => {
    if (!sample.values.every((value) => Number.isFinite(Math.fround(value * value)))) {
      throw new InputError(`${model.name}: layer "${name}" meets NaN, infinity or values too large to square`);
    }
    return traceSteps(backend, sample, block, job);
  };
  const weights = await trace(weightsOf(parts, layer));
  const activations = layer.op === 'Gather' ? null : await trace(await activationsOf(parts, layer, job));
  return { layer: name, block, weights, activations };
}
