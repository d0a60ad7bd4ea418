// Tells a product of integers from a float one, where the audit cannot check it.
import type { ModelProto, NodeProto } from '../onnx/generated/onnx_pb';
import { originOf } from '../onnx/graph';
import { subgraphsOf } from '../onnx/nodes';
import { DataType } from '../onnx/tensors';
import { isMove, isOperator, typeRange, type AuditGraph } from './graph';
import { isQonnx } from './qonnx';
import { NotCovered } from './sums';

const TAKES_CODES = /Integer|^Q(Linear|Gemm|Attention|Ordered)|^DynamicQuantize/;
/** Integer hardware does these to codes, or folds them into a scale. */
const KEEPS_CODES =
  /^(Flatten|Squeeze|Unsqueeze|MaxPool|DepthToSpace|SpaceToDepth|Resize|Upsample|Slice|Split|Concat|Pad|Expand|Tile|Relu|Clip|Min|Max|Mul|Div|Neg)$/;

function holdsCodes(graph: AuditGraph, name: string): boolean {
  const isCastOfCodes = (node: NodeProto): boolean =>
    isOperator(node, 'Cast') && typeRange(graph.codeType(node.input[0])) !== null;
  const passes = (node: NodeProto): boolean => (isMove(node) && !isCastOfCodes(node)) || KEEPS_CODES.test(node.opType);
  const sourceOf = (value: string): NodeProto | undefined =>
    graph.producers.get(originOf(value, graph.producers, passes));
  const first = sourceOf(name);
  const source = first?.opType === 'Where' ? sourceOf(first.input[1]) : first;
  if (!source) return false;
  // The search gave up, so it may.
  if (passes(source)) return true;
  if (!isOperator(source as NodeProto | undefined, 'DequantizeLinear'))
    return isQonnx(source) || isCastOfCodes(source) || source.opType === 'Round';
  const type = graph.codeType(source.input[0]);
  return type === undefined || type === DataType.INT32 || typeRange(type) !== null;
}

function mayHoldCodes(graph: AuditGraph, name: string): boolean {
  try {
    return holdsCodes(graph, name);
  } catch (error) {
    if (error instanceof NotCovered) return true;
    throw error;
  }
}

export function multipliesIntegers(graph: AuditGraph, node: NodeProto, assumesCodes: boolean): boolean {
  if (node.opType === 'MatMulNBits') return assumesCodes || mayHoldCodes(graph, node.input[0]);
  return TAKES_CODES.test(node.opType) || [0, 1].every((slot) => mayHoldCodes(graph, node.input[slot]));
}

/** For a call that could not be inlined: whether the file has integers anywhere that its body might multiply. */
export function quantizesInFunctions({ graph, functions }: ModelProto): boolean {
  const withInner = (node: NodeProto): NodeProto[] => [
    node,
    ...subgraphsOf(node).flatMap((body) => body.node.flatMap(withInner)),
  ];
  const nodes = [...(graph?.node ?? []), ...functions.flatMap(({ node }) => node)].flatMap(withInner);
  return nodes.some(({ opType }) => TAKES_CODES.test(opType) || /Quant|quantize/.test(opType));
}
