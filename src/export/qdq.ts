import { create } from '@bufbuild/protobuf';
import { biasFinder, mapBias, type Bias } from '../model/bias';
import { inputSlots } from '../model/layers';
import { GraphBuilder } from '../model/onnx/builder';
import { encodeModel, graphOf, withFields } from '../model/onnx/codec';
import { StringStringEntryProtoSchema, type GraphProto, type NodeProto } from '../model/onnx/generated/onnx_pb';
import { makeNode } from '../model/onnx/nodes';
import type { Model } from '../model/types';
import { nodeOf } from '../model/weights';
import { InputWriter } from './inputs/writer';
import { withFloat16Interface } from './interface';
import type { QuantizedLayer } from './types';
import { addWeight } from './weights';

/** Adds `correction` to the output of `node`, the layer's own copy. Biases may be shared, so they are copied too. */
function correctBias(builder: GraphBuilder, node: NodeProto, bias: Bias | null, correction: Float32Array): void {
  const corrected = mapBias(bias?.tensor ?? null, correction.length, (value, c) => value + correction[c]);
  const addend = builder.constant(`${node.name}_bias`, corrected);
  const [output] = node.output;
  if (node.opType !== 'MatMul') {
    node.input[2] = addend;
  } else if (bias) {
    builder.replace(bias.node, withFields(bias.node, { input: [output, addend] }));
  } else {
    node.output = [builder.uniqueName(`${node.name}_product`)];
    builder.add(makeNode('Add', [node.output[0], addend], [output], {}, builder.uniqueName(`${addend}_add`)));
  }
}

/** The model's graph with `layers` quantized. It shares its untouched tensors with the model. */
export function qdqGraph(model: Model, layers: QuantizedLayer[]): GraphProto {
  const graph = graphOf(model.proto);
  const builder = new GraphBuilder(graph);
  const findBias = biasFinder(model);
  const inputs = new InputWriter(builder);
  for (const quantized of layers) {
    const { layer, biasCorrection } = quantized;
    const original = nodeOf(model, layer);
    if (original?.name !== layer.name) throw new Error(`${layer.name} is not a layer of ${model.name}`);
    const node = withFields(original, { input: [...original.input] });
    node.input[inputSlots(layer.op).weight] = addWeight(builder, quantized);
    if (layer.op !== 'Gather') node.input[0] = inputs.add(quantized);
    if (biasCorrection && layer.op !== 'Gather') correctBias(builder, node, findBias(layer), biasCorrection);
    builder.replace(original, node);
  }
  return builder.build();
}

/** An ONNX file of standard operators in which `layers` are quantized. */
export function writeQdq(
  model: Model,
  layers: QuantizedLayer[],
  metadata: Record<string, string>,
): Uint8Array<ArrayBuffer> {
  const metadataProps = [
    ...model.proto.metadataProps.filter(({ key }) => !Object.hasOwn(metadata, key)),
    ...Object.entries(metadata).map(([key, value]) => create(StringStringEntryProtoSchema, { key, value })),
  ];
  const graph = withFloat16Interface(qdqGraph(model, layers), model.float16Interface ?? []);
  return encodeModel(withFields(model.proto, { graph, metadataProps, producerName: 'tightbit', producerVersion: '' }));
}
