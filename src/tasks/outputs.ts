// What a model's outputs are, and how they divide among the samples.

import type { Tensors, Tensor } from '../base/tensor';
import { bySample } from '../data/axes';
import { paddingOf } from '../data/padding';
import type { Batch } from '../data/types';
import { isEmbedding } from '../data/vocabulary';
import type { Model } from '../model/types';

export function floatOutputs(outputs: Tensors): string[] {
  return Object.keys(outputs).filter((name) => outputs[name].type.startsWith('float'));
}

/** The output of shape [B, S, vocabulary]. */
export function logitsOutput(outputs: Tensors, B: number, S: number): string | undefined {
  return floatOutputs(outputs).find((name) => {
    const { dims } = outputs[name];
    return dims.length === 3 && dims[0] === B && dims[1] === S;
  });
}

/** The output with one score for each class and sample, perhaps with axes of size 1 that pooling left behind. */
export function classOutput(model: Model, outputs: Tensors, samples: number): string | undefined {
  return floatOutputs(outputs).find(
    (name) =>
      !isEmbedding(name) &&
      bySample(model, name, outputs[name], samples)
        ?.dims.slice(1)
        .filter((dim) => dim > 1).length === 1,
  );
}

export function numberList({ data }: Tensor): number[] {
  return Array.from(data as ArrayLike<number | bigint>, Number);
}

export function floatValues({ data }: Tensor): Float32Array {
  return data instanceof Float32Array ? data : Float32Array.from(data as ArrayLike<number | bigint>, Number);
}

/** The rows of a batch that are samples, and not there to fill it. */
export function realRows({ count, sequences }: Batch): number[] {
  return [...Array(count).keys()].filter((row) => (sequences?.[row].sample ?? 0) >= 0);
}

/** Each real row's values of an output, or of the targets, without those of padding. Null if it has no axis of samples. */
export function valuesByRow(model: Model, name: string, output: Tensor, batch: Batch): Float32Array[] | null {
  const arranged = bySample(model, name, output, batch.count);
  if (!arranged) return null;
  const [values, padding] = [floatValues(arranged), paddingOf(batch, 'decoder_attention_mask' in batch.inputs)];
  const size = values.length / batch.count;
  // An output of two axes may have as many classes as there are tokens.
  const hasTokens = padding && arranged.dims[1] === padding.length && arranged.dims.length > 2;
  return realRows(batch).map((row) => {
    const own = values.subarray(row * size, (row + 1) * size);
    return hasTokens
      ? own.filter((_, at) => padding.isReal[row * padding.length + Math.floor((at * padding.length) / size)] === 1)
      : own;
  });
}

/** The consecutive vectors of `width` values. */
export function vectorsIn(values: Float32Array, width: number): Float32Array[] {
  return Array.from({ length: values.length / width }, (_, i) => values.subarray(i * width, (i + 1) * width));
}
