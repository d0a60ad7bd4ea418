// Tells a product of integers from a float one, where the audit cannot check it.
import type { ModelProto, NodeProto } from '../onnx/generated/onnx_pb';
import { MAX_TRACE_STEPS } from '../onnx/graph';
import { isStandardDomain, subgraphsOf } from '../onnx/nodes';
import { DataType, dataTypeName } from '../onnx/tensors';
import { isMove, typeRange, type AuditGraph } from './graph';
import { isQonnx } from './qonnx';
import { NotCovered } from './sums';

const TAKES_CODES = /Integer|^Q(Linear|Gemm|Attention|Ordered)|DynamicQuantize/;
const ROUNDS = new Set(['Round', 'Floor', 'Ceil', 'Sign', 'Trunc', 'MultiThreshold']);
/** Integer hardware does these to codes, or folds them into a scale. */
const KEEPS_CODES =
  /^(Flatten|Squeeze|Unsqueeze|(Global)?MaxPool|ReduceM(ax|in)|DepthToSpace|SpaceToDepth|Resize|Upsample|Slice|Split|Gather(Elements|ND)?|Concat|Pad|Expand|Tile|Dropout|Cast(Like)?|Relu|Clip|Min|Max|Mul|Div|Neg|Abs)$/;

function makesCodes(graph: AuditGraph, node: NodeProto): boolean {
  // Vendors have copies of it, under their own domains and prefixes.
  if (!node.opType.endsWith('DequantizeLinear')) return isQonnx(node) || ROUNDS.has(node.opType);
  const type = graph.codeType(node.input[0]);
  return type === undefined || type === DataType.INT32 || typeRange(type) !== null;
}

/** The operands whose codes would still be codes in the node's output. */
function keptOperands(graph: AuditGraph, node: NodeProto): string[] {
  if (node.opType === 'Where') return node.input.slice(1);
  // Stryker disable next-line ArrayDeclaration: a name that nothing produces ends the search too
  if (!isMove(node) && !KEEPS_CODES.test(node.opType)) return [];
  // A scale or a bound may come first, and so may the float part of a Concat.
  const isNumberFirst =
    /Mul|Min|Max/.test(node.opType) && graph.constant(node.input[0])?.dims.every((size) => size === 1);
  return isNumberFirst || node.opType === 'Concat' ? node.input : [node.input[0]];
}

function mayHoldCodes(graph: AuditGraph, name: string): boolean {
  const values = new Set([name]);
  for (const value of values) {
    const source = graph.producers.get(value);
    if (typeRange(graph.codeType(value))) return true;
    // A search that gives up has not ruled them out.
    if (values.size > MAX_TRACE_STEPS || (source && makesCodes(graph, source))) return true;
    for (const earlier of source ? keptOperands(graph, source) : (graph.passed.get(value) ?? [])) values.add(earlier);
  }
  return false;
}

export function multipliesIntegers(graph: AuditGraph, node: NodeProto, assumesCodes: boolean): boolean {
  const operands = [node.input[0], node.input[1]];
  // A plain product takes integers of these widths, and then both operands have the same type.
  const isWide = (name: string): boolean => /int(32|64)/.test(dataTypeName(graph.codeType(name) ?? 0));
  try {
    if (node.opType === 'MatMulNBits') return assumesCodes || mayHoldCodes(graph, operands[0]);
    if (TAKES_CODES.test(node.opType) || operands.every((name) => mayHoldCodes(graph, name))) return true;
    return isStandardDomain(node.domain) && operands.some(isWide);
  } catch (error) {
    if (error instanceof NotCovered) return true;
    throw error;
  }
}

/** For a call that could not be inlined: whether the file has integers anywhere that its body might multiply. */
export function quantizesInFunctions({ graph, functions }: ModelProto): boolean {
  const withInner = (node: NodeProto): NodeProto[] => [
    node,
    ...subgraphsOf(node).flatMap((body) => body.node.flatMap(withInner)),
  ];
  const nodes = [...(graph?.node ?? []), ...functions.flatMap(({ node }) => node)].flatMap(withInner);
  return nodes.some(({ opType }) => TAKES_CODES.test(opType) || /Quant|quantize|NBits/.test(opType));
}
