import type { Tensor } from '../../base/tensor';
import { openFloatModel } from '../../engine/evaluate';
import type { ProjectParts } from '../../engine/project';
import type { HostSession } from '../../engine/staged-run';
import type { Session } from '../../runtime/runtime';

export interface Pair<T> {
  float: T;
  quantized: T;
}

/** The float model and a written file, for as long as `work` runs. */
export async function withBoth<T>(
  { model, runtime }: Pick<ProjectParts, 'model' | 'runtime'>,
  file: Uint8Array,
  work: (both: Pair<HostSession>) => Promise<T>,
): Promise<T> {
  const float = await openFloatModel(model, runtime);
  let quantized: Session | undefined;
  try {
    quantized = await runtime.open(file);
    return await work({ float, quantized });
  } finally {
    await float.release();
    await quantized?.release();
  }
}

export function numbersOf({ data }: Tensor): Float64Array {
  return Float64Array.from(data as ArrayLike<number | bigint>, Number);
}

/** The likeliest `count` classes. Scores that are not yet probabilities go through a softmax. */
export function likeliest(scores: Float64Array, count: number): { index: number; probability: number }[] {
  const order = [...scores.keys()].sort((a, b) => scores[b] - scores[a]);
  const sum = (values: Float64Array): number => values.reduce((a, b) => a + b, 0);
  const ready = scores.every((score) => score >= 0) && Math.abs(sum(scores) - 1) < 0.01;
  const weights = ready ? scores : scores.map((score) => Math.exp(score - scores[order[0]]));
  return order.slice(0, count).map((index) => ({ index, probability: weights[index] / sum(weights) }));
}
