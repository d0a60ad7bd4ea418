import type { ByteSource } from '../../base/bytes';
import type { Tensor, Tensors } from '../../base/tensor';
import { outputsOf } from '../../engine/executor/execute';
import type { Machine } from '../../engine/executor/feeders';
import { outputGraph, withGraph, writtenModel, type StagedGraph } from '../../engine/executor/graph';
import { scoredOutputs } from '../../model/scored-outputs';
import type { Model } from '../../model/types';
import { weightCount } from '../../model/weight-store';
import { decodeFile } from '../../onnx/read';
import { areProbabilities } from '../../tasks/metrics';

export interface Pair<T> {
  float: T;
  quantized: T;
}

/** Each call runs one small batch, which would wait far longer for its weights than for its products. */
const MOST_RESIDENT_WEIGHTS = 2 ** 26;

export type Run = (inputs: Tensors) => Promise<Tensors>;

/** The float model and a file that was written from it, for as long as `work` runs. */
export function withBoth<T>(
  parts: Machine & { model: Model },
  file: ByteSource,
  work: (both: Pair<Run>) => Promise<T>,
  outputs = scoredOutputs(parts.model).names,
): Promise<T> {
  const { model } = parts;
  const graphFor = (each: Model): StagedGraph =>
    outputGraph(each, parts, { large: weightCount(model) > MOST_RESIDENT_WEIGHTS, outputs });
  const runOf =
    (graph: StagedGraph): Run =>
    async (inputs) =>
      (await outputsOf(graph, [inputs]))[0];
  return withGraph(graphFor(model), (float) =>
    withGraph(graphFor(writtenModel(model, decodeFile(file, model.name))), (quantized) =>
      work({ float: runOf(float), quantized: runOf(quantized) }),
    ),
  );
}

export function numbersOf({ data }: Tensor): Float64Array {
  return Float64Array.from(data as ArrayLike<number | bigint>, Number);
}

/** The likeliest `count` classes. Scores that are not yet probabilities go through a softmax. */
export function likeliest(scores: Float64Array, count: number): { index: number; probability: number }[] {
  const order = [...scores.keys()].sort((a, b) => scores[b] - scores[a]);
  const sum = (values: Float64Array): number => values.reduce((a, b) => a + b, 0);
  const weights = areProbabilities(scores) ? scores : scores.map((score) => Math.exp(score - scores[order[0]]));
  return order.slice(0, count).map((index) => ({ index, probability: weights[index] / sum(weights) }));
}
