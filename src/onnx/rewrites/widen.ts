import { graphOf, withFields } from '../codec';
import type {
  AttributeProto,
  GraphProto,
  ModelProto,
  NodeProto,
  TensorProto,
  ValueInfoProto,
} from '../generated/onnx_pb';
import { namesIn, nameSource } from '../graph';
import { makeNode } from '../nodes';
import { DataType, isHalf, makeTensor, readTensor } from '../tensors';

type UniqueName = (hint: string) => string;

/** Attributes whose integer is an element type. */
const TYPE_ATTRIBUTES = /^(to|dtype|output_dtype|output_datatype|stash_type|softmax_precision|precision)$/;

function widenTensor(tensor: TensorProto): TensorProto {
  return isHalf(tensor.dataType) ? makeTensor(tensor.name, readTensor(tensor)) : tensor;
}

/** A copy of a tensor's declaration with another element type. */
export function withElementType(value: ValueInfoProto, elemType: number): ValueInfoProto {
  const { type } = value;
  if (!type?.tensorType) return value;
  return withFields(value, { type: withFields(type, { tensorType: withFields(type.tensorType, { elemType }) }) });
}

function widenValue(value: ValueInfoProto): ValueInfoProto {
  return isHalf(value.type?.tensorType?.elemType ?? 0) ? withElementType(value, DataType.FLOAT) : value;
}

function widenAttribute(attribute: AttributeProto, uniqueName: UniqueName): AttributeProto {
  const { name, i, t, g } = attribute;
  if (g) return withFields(attribute, { g: widenGraph(g, uniqueName) });
  if (t) return withFields(attribute, { t: widenTensor(t) });
  return TYPE_ATTRIBUTES.test(name) && isHalf(Number(i))
    ? withFields(attribute, { i: BigInt(DataType.FLOAT) })
    : attribute;
}

function widenNode(node: NodeProto, uniqueName: UniqueName): NodeProto {
  return withFields(node, { attribute: node.attribute.map((attribute) => widenAttribute(attribute, uniqueName)) });
}

function widenGraph(graph: GraphProto, uniqueName: UniqueName): GraphProto {
  const casts: NodeProto[] = [];
  const initializer = graph.initializer.map((tensor) => {
    if (!isHalf(tensor.dataType) || tensor.dims.length < 2) return widenTensor(tensor);
    // Weights keep their 16 bits behind a Cast, so they double neither in memory nor in an export.
    const name = uniqueName(`${tensor.name}_stored`);
    casts.push(makeNode('Cast', [name], [tensor.name], { to: DataType.FLOAT }));
    return withFields(tensor, { name });
  });
  return withFields(graph, {
    initializer,
    node: [...casts, ...graph.node.map((node) => widenNode(node, uniqueName))],
    input: graph.input.map(widenValue),
    output: graph.output.map(widenValue),
    // The element types of sequences are not decoded, and the runtime infers them again.
    valueInfo: graph.valueInfo.filter(({ type }) => type?.tensorType).map(widenValue),
  });
}

/** The same model computing in float32 wherever it used float16 or bfloat16, inputs and outputs included. */
export function widenHalves(proto: ModelProto): ModelProto {
  const graph = graphOf(proto);
  const uniqueName = nameSource(namesIn(graph));
  return withFields(proto, {
    graph: widenGraph(graph, uniqueName),
    functions: proto.functions.map((local) =>
      withFields(local, { node: local.node.map((node) => widenNode(node, uniqueName)) }),
    ),
  });
}
