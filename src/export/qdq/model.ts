import type { Model } from '../../model/types';
import type { GraphBuilder } from '../../onnx/builder';
import type { GraphProto, ModelProto } from '../../onnx/generated/onnx_pb';
import { encodeModel } from '../../onnx/write';
import { InputWriter } from '../inputs/writer';
import { exportedModel, rewriteLayers, type Dialect } from '../rewrite';
import type { QuantizedLayer } from '../types';
import { addWeight } from '../weights';

export function qdqDialect(builder: GraphBuilder): Dialect {
  const inputs = new InputWriter(builder);
  return { weight: (quantized) => addWeight(builder, quantized), input: (quantized) => inputs.add(quantized) };
}

/** The model's graph with `layers` quantized. It shares its untouched tensors with the model. */
export function qdqGraph(model: Model, layers: QuantizedLayer[]): GraphProto {
  return rewriteLayers(model, layers, qdqDialect);
}

export function qdqModel(model: Model, layers: QuantizedLayer[], metadata: Record<string, string>): ModelProto {
  return exportedModel(model, qdqGraph(model, layers), metadata);
}

/** An ONNX file of standard operators in which `layers` are quantized. */
export function writeQdq(
  model: Model,
  layers: QuantizedLayer[],
  metadata: Record<string, string>,
): Uint8Array<ArrayBuffer> {
  return encodeModel(qdqModel(model, layers, metadata));
}
