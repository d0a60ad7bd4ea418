import { randomTensor } from '../../model/testing/graphs';
import type { Layer, Model } from '../../model/types';
import { readWeights } from '../../model/weights';
import type { ActivationQuantizer } from '../../numerics/activation';
import type { InputOrder } from '../../onnx/types';
import type { QuantizedLayer } from '../types';

export interface Rounding {
  bits: number;
  activation?: ActivationQuantizer | null;
  groupSize?: number;
  order?: InputOrder;
  correct?: boolean;
}

/** Rounds a layer to the nearest codes. Its bias correction, if it has one, is noise. */
export function roundLayer(model: Model, layer: Layer, rounding: Rounding): QuantizedLayer {
  const { bits, activation = null, groupSize = layer.inputs, order = 'channels-first', correct = true } = rounding;
  const C = layer.outputs;
  const W = readWeights(model, layer, order);
  const slot = (i: number) => Math.floor(i / C / groupSize) * C + (i % C);
  const scales = new Float32Array(Math.ceil(layer.inputs / groupSize) * C);
  W.forEach((w, i) => (scales[slot(i)] = Math.max(scales[slot(i)], Math.abs(w) / (2 ** (bits - 1) - 1), 1e-12)));
  const codes = Int8Array.from(W, (w, i) => Math.round(w / scales[slot(i)]));
  const biasCorrection = correct ? randomTensor([C], layer.nodeIndex).data : null;
  const weights = { bits, levels: null, scaleBytes: scales.byteLength, codes, scales, groupSize };
  return { layer, order, weights, transform: null, activation, cast: null, biasCorrection };
}
