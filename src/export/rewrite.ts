/** What the ONNX writers share: each layer gets new operands and its bias correction, and the rest stays. */
import { create } from '@bufbuild/protobuf';
import { biasFinder, mapBias, type Bias } from '../model/bias';
import { inputSlots } from '../model/layers';
import type { Model } from '../model/types';
import { nodeOf } from '../model/weight-store';
import { GraphBuilder } from '../onnx/builder';
import { graphOf, withFields } from '../onnx/codec';
import {
  OperatorSetIdProtoSchema,
  StringStringEntryProtoSchema,
  type GraphProto,
  type ModelProto,
  type NodeProto,
} from '../onnx/generated/onnx_pb';
import { makeNode } from '../onnx/nodes';
import { nestBranches } from '../onnx/rewrites/branches';
import { roundAttention } from './attention';
import { withFloat16Interface } from './interface';
import type { QuantizedLayer } from './types';

/** How one format spells a layer. */
export interface Dialect {
  /** These add an operand, and return its name. */
  weight: (quantized: QuantizedLayer) => string;
  input: (quantized: QuantizedLayer) => string;
  /** The nodes that stand for `node`, which has the new operands and bias already. Left out, it stays. */
  product?: (quantized: QuantizedLayer, node: NodeProto) => NodeProto[];
}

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

/** Puts the layer with its new operands in the place of `original`. `weight` has been added already. */
export function rewriteLayer(
  builder: GraphBuilder,
  dialect: Dialect,
  quantized: QuantizedLayer,
  original: NodeProto,
  weight: string,
  bias: Bias | null,
): void {
  const { layer, biasCorrection } = quantized;
  const node = withFields(original, { input: [...original.input] });
  node.input[inputSlots(layer.op).weight] = weight;
  if (layer.op !== 'Gather') node.input[0] = dialect.input(quantized);
  if (biasCorrection && layer.op !== 'Gather') correctBias(builder, node, bias, biasCorrection);
  builder.replace(original, ...(dialect.product?.(quantized, node) ?? [node]));
}

/** The model's graph with `layers` quantized. It shares its untouched tensors with the model. */
export function rewriteLayers(
  model: Model,
  layers: QuantizedLayer[],
  dialectFor: (builder: GraphBuilder) => Dialect,
): GraphProto {
  const { merged } = model;
  const graph = merged?.graph ?? graphOf(model.proto);
  const builder = new GraphBuilder(graph);
  const dialect = dialectFor(builder);
  const whole = merged ? { ...model, proto: withFields(model.proto, { graph }) } : model;
  const [findBias, findTwinBias] = [biasFinder(model), biasFinder(whole)];

  const rewrite = rewriteLayer.bind(null, builder, dialect);
  for (const quantized of layers) {
    const { layer } = quantized;
    const original = nodeOf(model, layer);
    if (original?.name !== layer.name) throw new Error(`${layer.name} is not a layer of ${model.name}`);
    const weight = dialect.weight(quantized);
    rewrite(quantized, original, weight, findBias(layer));
    const twin = merged?.twins.get(layer.name);
    if (twin) rewrite({ ...quantized, layer: twin }, nodeOf(whole, twin), weight, findTwinBias(twin));
  }
  if (model.attention) roundAttention(builder, graph, model.attention);
  return merged ? nestBranches(builder.build(), merged.branches) : builder.build();
}

/** The model around a rewritten graph. `domain` is that of the operators outside the standard that it now has. */
export function exportedModel(
  { proto, float16Interface = [] }: Model,
  graph: GraphProto,
  metadata: Record<string, string>,
  domain?: string,
): ModelProto {
  const metadataProps = [
    ...proto.metadataProps.filter(({ key }) => !Object.hasOwn(metadata, key)),
    ...Object.entries(metadata).map(([key, value]) => create(StringStringEntryProtoSchema, { key, value })),
  ];
  const opsetImport = [...proto.opsetImport];
  if (domain !== undefined && !opsetImport.some((known) => known.domain === domain)) {
    opsetImport.push(create(OperatorSetIdProtoSchema, { domain, version: 1n }));
  }
  return withFields(proto, {
    graph: withFloat16Interface(graph, float16Interface),
    opsetImport,
    metadataProps,
    producerName: 'tightbit',
    producerVersion: '',
  });
}
