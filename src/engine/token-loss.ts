// The likelihood that a language model gives to each target, computed by the runtime, with the head and the logits in chunks.
import type { Job } from '../base/job';
import { floatTensor, sizeOf, type FloatTensor, type Tensor, type Tensors } from '../base/tensor';
import { pickRows, joinRows } from '../data/arrays';
import { biasFinder } from '../model/bias';
import type { Layer, Model } from '../model/types';
import { nodeOf } from '../model/weight-store';
import { channelAxis } from '../model/weights';
import { GraphBuilder } from '../onnx/builder';
import { graphOf, makeModel } from '../onnx/codec';
import type { GraphProto, NodeProto } from '../onnx/generated/onnx_pb';
import { originOf, producersOf } from '../onnx/graph';
import { operatorOf } from '../onnx/nodes';
import { int64Vector, tensorFrom } from '../onnx/tensors';
import { floatValues } from '../tasks/outputs';
import type { TokenScores } from '../tasks/types';
import { freeValue } from './executor/activation-cache';
import { execute, outputsOf, type Execution } from './executor/execute';
import type { Machine } from './executor/feeders';
import { outputGraph, type StagedGraph } from './executor/graph';
import { graphWeight, layerWeight } from './executor/layer-weight';

/** The most logits, and the most weights of the head, in one chunk. */
const CHUNK_VALUES = 2 ** 22;
const CHUNK_ROWS = 1024;

/** A head whose output is the logits, but for their shape and a bias. */
export interface Head {
  layer: Layer;
  bias: Float32Array | null;
}

/** Null unless the head stands in the last cut, with nothing but its bias between it and the logits. */
export function separableHead({ model, stages }: StagedGraph, logits: string): Head | null {
  const [layer, ...others] = stages.at(-2)?.layers ?? [];
  if (!layer || others.length > 0 || layer.conv || layer.op === 'Gather' || layer.transposedInput) return null;
  const node = nodeOf(model, layer);
  const bias = biasFinder(model)(layer);
  const reshapes = (step: NodeProto): boolean => /^(Identity|Reshape)$/.test(operatorOf(step));
  const origin = originOf(logits, producersOf(graphOf(model.proto)), reshapes);
  if (origin !== (bias?.node ?? node).output[0]) return null;
  if (!bias) return { layer, bias: null };
  const { tensor } = bias;
  const byChannel =
    tensor.type === 'float32' && tensor.dims.at(-1) === layer.outputs && sizeOf(tensor.dims) === layer.outputs;
  return byChannel ? { layer, bias: tensor.data } : null;
}

/** Adds the outputs that `RowTotals` takes, for logits [rows, width] and the input `columns` [rows, 1]. */
function addSummary(g: GraphBuilder, logits: string): void {
  const along = (op: string, x: string): string => g.node(op, [x, g.constant('axis', int64Vector([1]))]);
  const columns = g.input('columns', 'int64', ['rows', 1]);
  // The runtime's LogSoftmax is vectorized, and its ReduceLogSumExp is not.
  const parts = [
    along('ReduceMax', logits),
    along('ReduceMax', g.node('LogSoftmax', [logits], { axis: 1 })),
    along('ReduceSum', logits),
    g.node('GatherElements', [logits, columns], { axis: 1 }),
  ];
  g.output(g.node('Concat', parts, { axis: 1 }, 'summary'));
}

/** Some rows of logits, each with a target, as the chunks of the vocabulary come in. */
class RowTotals {
  private readonly logSums: Float64Array;
  private readonly picked: Float64Array;
  private readonly peaks: Float64Array;

  constructor(private readonly targets: Int32Array) {
    this.logSums = new Float64Array(targets.length).fill(-Infinity);
    this.picked = new Float64Array(targets.length);
    this.peaks = this.logSums.slice();
  }

  /** Where each row's target lies in the chunk, if it does. */
  columns(from: number, to: number, rows = this.targets): Tensor {
    return tensorFrom(
      'int64',
      rows.map((target) => (target >= from && target < to ? target - from : 0)),
      [rows.length, 1],
    );
  }

  add({ summary }: Tensors, from: number, to: number, firstRow = 0): void {
    const data = summary.data as Float32Array;
    for (let at = 0, row = firstRow; at < data.length; at += 4, row++) {
      const [peak, peakShare, total, picked] = data.subarray(at, at + 4);
      if (this.targets[row] >= from && this.targets[row] < to) this.picked[row] = picked;
      // The kernels of the maximum and the softmax may pass over a NaN, but a sum does not.
      if (!(total < Infinity)) this.logSums[row] = NaN;
      if (peak === -Infinity) continue;
      this.peaks[row] = Math.max(this.peaks[row], peak);
      const [known, added] = [this.logSums[row], peak - peakShare];
      this.logSums[row] = Math.max(known, added) + Math.log1p(Math.exp(-Math.abs(known - added)));
    }
  }

  scores(from = 0, to = this.targets.length): TokenScores {
    const picked = this.picked.subarray(from, to);
    return {
      logProbabilities: picked.map((logit, row) => logit - this.logSums[from + row]),
      isLikeliest: Uint8Array.from(picked, (logit, row) => Number(logit >= this.peaks[from + row])),
    };
  }
}

function scoredRows(targets: Int32Array): number[] {
  return [...targets.keys()].filter((row) => targets[row] >= 0);
}

/** The rows of a tensor whose last axis has `width` values. */
function rowsOf(tensor: Tensor, width: number, rows: number[]): FloatTensor {
  const values = floatValues(tensor);
  return pickRows(floatTensor(values, [values.length / width, width]), rows);
}

function modelOfGraph(g: GraphBuilder, layers: (graph: GraphProto) => Layer[] = () => []): Model {
  const graph = g.build();
  return {
    name: 'the loss',
    bytes: 0,
    proto: makeModel(graph),
    inputs: [],
    outputs: [],
    layers: layers(graph),
    skipped: [],
  };
}

/** A graph from `logits` [rows, vocabulary] to their summary. */
export function lossGraph(machine: Machine): StagedGraph {
  const g = new GraphBuilder();
  addSummary(g, g.input('logits', 'float32', ['rows', 'width']));
  return outputGraph(modelOfGraph(g), machine);
}

/** From one batch's logits, through a `lossGraph`. */
export async function scoresOfLogits(graph: StagedGraph, logits: Tensor, all: Int32Array): Promise<TokenScores> {
  const [rows, targets] = [scoredRows(all), all.filter((target) => target >= 0)];
  const [totals, V] = [new RowTotals(targets), logits.data.length / all.length];
  const height = Math.ceil(CHUNK_VALUES / V);
  for (let row = 0; row < targets.length; row += height) {
    const chunk = rowsOf(logits, V, rows.slice(row, row + height));
    const columns = totals.columns(0, V, targets.subarray(row, row + height));
    totals.add((await outputsOf(graph, [{ logits: chunk, columns }]))[0], 0, V, row);
    freeValue(chunk);
  }
  return totals.scores();
}

/** A model of the head's channels from `from` to `to`, whose weight is left to a substitute. */
function chunkModel({ layer, bias }: Head, from: number, to: number): Model {
  const g = new GraphBuilder();
  const [K, C] = [layer.inputs, to - from];
  const transposedWeight = channelAxis(layer) === 0;
  const weightDims = transposedWeight ? [C, K] : [K, C];
  const input = g.node('Reshape', [g.input('x', 'float32', null), g.constant('shape', int64Vector([-1, K]))]);
  const operands = [input, g.input('weight', 'float32', weightDims)];
  if (bias) operands.push(g.constant('bias', floatTensor(bias.subarray(from, to), [C])));
  addSummary(g, g.node('Gemm', operands, { transB: Number(transposedWeight) }, 'head'));
  return modelOfGraph(g, ({ node }) => [
    {
      ...layer,
      op: 'Gemm',
      nodeIndex: node.findIndex(({ name }) => name === 'head'),
      input,
      outputs: C,
      weightDims,
      transposedWeight,
    },
  ]);
}

/** The same from the head's input for each batch. Neither all the logits nor, where it is stored by channels, the whole head is ever held. */
export async function scoresOfHead(
  graph: StagedGraph,
  head: Head,
  inputs: Tensor[],
  targets: Int32Array[],
  job: Job,
): Promise<TokenScores[]> {
  const { inputs: K, outputs: V } = head.layer;
  const rows = targets.map(scoredRows);
  const all = Int32Array.from(targets.flatMap((own, b) => rows[b].map((row) => own[row])));
  const totals = new RowTotals(all);
  const joined = joinRows(
    inputs.map((x, b) => rowsOf(x, K, rows[b])),
    'the head’s input',
  ) as FloatTensor;
  const starts = Array.from({ length: Math.ceil(all.length / CHUNK_ROWS) }, (_, i) => i * CHUNK_ROWS);
  const chunks = starts.map((start) => {
    const own = all.subarray(start, start + CHUNK_ROWS);
    return { own, x: floatTensor(joined.data.subarray(start * K, (start + own.length) * K), [own.length, K]) };
  });
  const width = Math.ceil(CHUNK_VALUES / Math.max(K, Math.min(all.length, CHUNK_ROWS)));
  const weight = graphWeight(graph.model, graph.runtime, head.layer);
  try {
    for (let from = 0; from < V; from += width) {
      const to = Math.min(V, from + width);
      const model = chunkModel(head, from, to);
      const execution: Execution = {
        batches: chunks.map(({ own, x }) => ({ x, columns: totals.columns(from, to, own) })),
        visit: ({ layers: [layer], substitute }) =>
          substitute(layer, { weight: layerWeight(layer, () => weight.channels(from, to)) }),
        onOutputs: (outputs, b) => totals.add(outputs, from, to, starts[b]),
      };
      await execute(outputGraph(model, graph, { large: true }), execution, job);
    }
  } finally {
    weight.release();
    freeValue(joined);
  }
  let end = 0;
  return rows.map(({ length }) => totals.scores(end, (end += length)));
}
