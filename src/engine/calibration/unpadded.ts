// Leaves the padding out of a layer's input, so that it sets no range and enters no statistic.

import { sliceColumns } from '../../base/columns';
import { floatTensor, sizeOf, type FloatTensor, type Tensor } from '../../base/tensor';
import { pickRows } from '../../data/arrays';
import { paddingOf, realVectors, type Padding } from '../../data/padding';
import type { Batch } from '../../data/types';
import type { Model, Layer } from '../../model/types';
import { graphOf } from '../../onnx/codec';
import { downstreamOf } from '../../onnx/graph';

/** For each batch, the padding of the tokens that a layer sees. */
export function paddingFinder(model: Model, batches: Batch[]): (layer: Layer) => (Padding | null)[] {
  const [own, ofDecoder] = [false, true].map((which) => batches.map((batch) => paddingOf(batch, which)));
  const inDecoder = downstreamOf(graphOf(model.proto), ['decoder_input_ids']);
  // Decoder tokens that were filled in are the encoder's, shifted, and have its length.
  return ({ input }) =>
    inDecoder.has(input) && batches.some(({ inputs }) => 'decoder_attention_mask' in inputs) ? ofDecoder : own;
}

/** Each sample of [rows, channels, length] on its own, from its first real position to its last. */
function realSpans({ data, dims: [rows, channels, length] }: FloatTensor, { isReal }: Padding): FloatTensor[] {
  return [...Array(rows).keys()].flatMap((row) => {
    const own = isReal.subarray(row * length, (row + 1) * length);
    const [from, to] = [own.indexOf(1), own.lastIndexOf(1) + 1];
    const sample = data.slice(row * channels * length, (row + 1) * channels * length);
    return from < 0 ? [] : floatTensor(sliceColumns(sample, channels, from, to), [1, channels, to - from]);
  });
}

function unpadded(layer: Layer, tensor: FloatTensor, padding: Padding): FloatTensor[] | null {
  const { dims } = tensor;
  if (layer.conv)
    return dims.length === 3 && dims[0] === padding.rows && dims[2] === padding.length
      ? realSpans(tensor, padding)
      : null;
  const isReal = layer.op === 'Gather' || layer.transposedInput ? null : realVectors(dims.slice(0, -1), padding);
  if (!isReal) return null;
  const count = sizeOf(dims) / layer.inputs;
  return [pickRows(floatTensor(tensor.data, [count, layer.inputs]), [...Array(count).keys()].filter(isReal))];
}

/** `keep` takes over each tensor that is made. */
export function withoutPadding(
  layer: Layer,
  batches: Tensor[],
  paddings: (Padding | null)[],
  keep: (tensor: FloatTensor) => FloatTensor,
): Tensor[] {
  if (!paddings.some(Boolean)) return batches;
  return batches.flatMap((tensor, b): Tensor[] => {
    const padding = paddings[b];
    return (padding && unpadded(layer, tensor as FloatTensor, padding)?.map(keep)) ?? [tensor];
  });
}

export const UNREACHED = 'no calibration sample reaches it, so it stays float';

/** Whether the layer gets no rows, or only zeros, as does an expert that no sample is routed to. */
export function isUnreached({ op }: Layer, batches: Tensor[]): boolean {
  return op !== 'Gather' && !(batches as FloatTensor[]).some(({ data }) => data.some(Boolean));
}
