/** The codes that a product's input can take. */
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { intAttribute, intsAttribute, operatorOf, stringAttribute } from '../onnx/nodes';
import { DataType } from '../onnx/tensors';
import { isMove, isOperator, nextStep, typeRange, type AuditGraph } from './graph';
import { isSharedBySums } from './inputs';
import { isQonnx, qonnxRange } from './qonnx';
import { NotCovered, type CodeRange, type InputCodes } from './sums';

const SELECTIONS = new Set(['Flatten', 'Squeeze', 'Unsqueeze', 'MaxPool', 'DepthToSpace', 'SpaceToDepth']);

/** Whether each element of a node's output is an element of its first input. */
function keepsValues(node: NodeProto): boolean {
  if (!['Resize', 'Upsample'].includes(operatorOf(node))) return isMove(node) || SELECTIONS.has(operatorOf(node));
  const extrapolates = stringAttribute(node, 'coordinate_transformation_mode', '') === 'tf_crop_and_resize';
  return stringAttribute(node, 'mode', 'nearest') === 'nearest' && !extrapolates;
}

/** `zeroPoint` is that of the node which reads the codes: it has their type. */
function codeRange(graph: AuditGraph, name: string, zeroPoint: string | undefined, steps = 0): CodeRange {
  const { source, origin } = graph.trace(name, keepsValues);
  if (source && operatorOf(source) === 'Clip')
    return graph.clip(source, codeRange(graph, source.input[0], zeroPoint, nextStep(steps)));
  const range = typeRange(graph.codeType(origin) ?? (zeroPoint ? graph.codeType(zeroPoint) : undefined));
  if (!range) throw new NotCovered('its activation codes are not of a known integer type');
  return range;
}

/** One value, or any of its type if it is found at run time. */
function zeroPointRange(graph: AuditGraph, name: string | undefined): CodeRange {
  if (!name) return { low: 0, high: 0 };
  const anyOfType = graph.constant(name) ? null : typeRange(graph.codeType(name));
  if (anyOfType) return anyOfType;
  const values = [...new Set(Array.from<number | bigint, number>(graph.stored(name, 'zero point').data, Number))];
  if (!values.every(Number.isInteger)) throw new NotCovered('its activations’ zero point is not an integer');
  return {
    low: values.reduce((a, b) => Math.min(a, b), Infinity),
    high: values.reduce((a, b) => Math.max(a, b), -Infinity),
  };
}

/** Adds the code of padding: a real zero, whose code is the zero point even where no activation reaches it. */
function withZeroPoint(graph: AuditGraph, product: NodeProto, range: CodeRange, name?: string): InputCodes {
  const zeroPoint = zeroPointRange(graph, name);
  const padded =
    intsAttribute(product, 'pads').some(Boolean) || stringAttribute(product, 'auto_pad', '').startsWith('SAME');
  const padding = padded ? zeroPoint : range;
  return { low: Math.min(range.low, padding.low), high: Math.max(range.high, padding.high), zeroPoint };
}

/** For an operator that takes the codes themselves. */
export function integerInputRange(graph: AuditGraph, product: NodeProto, zeroPoint: string | undefined): InputCodes {
  return withZeroPoint(graph, product, codeRange(graph, product.input[0], zeroPoint), zeroPoint);
}

/** The operands of Mul(Cast(codes), scale): a scale that is found at run time. */
function scaledCodes(graph: AuditGraph, node: NodeProto | undefined): { codes: string; scale: string } | null {
  if (!isOperator(node, 'Mul')) return null;
  const cast = graph.producers.get(node.input[0]);
  const toFloat = isOperator(cast, 'Cast') && intAttribute(cast, 'to', 0) === DataType.FLOAT;
  return toFloat ? { codes: cast.input[0], scale: node.input[1] } : null;
}

/** For an operator that takes floats, which may be dequantized codes. Their scale is null if it is found at run time. */
export function floatInputRange(
  graph: AuditGraph,
  product: NodeProto,
  weightRank: number,
): [InputCodes, scale: number | null] {
  const { source, moves } = graph.trace(product.input[0], keepsValues);
  const scaled = moves.length === 0 && scaledCodes(graph, source);
  if (scaled) {
    if (!isSharedBySums(scaled.scale, product, weightRank, graph.producers, graph.constant)) {
      throw new NotCovered('its activation scale may change inside a sum');
    }
    return [withZeroPoint(graph, product, codeRange(graph, scaled.codes, undefined)), null];
  }
  if (source && ['Mul', 'Slice'].includes(operatorOf(source))) {
    throw new NotCovered('its activations are not integers with one scale for each sum');
  }
  if (!source || !(isQonnx(source) || isOperator(source, 'DequantizeLinear'))) {
    throw new NotCovered('its activations are not integers');
  }
  const [codes, scale, zeroPoint] = source.input;
  const dynamic = isOperator(graph.producers.get(scale), 'DynamicQuantizeLinear');
  const varies = (name: string, what: string): boolean => new Set<unknown>(graph.stored(name, what).data).size > 1;
  if (!dynamic && varies(scale, 'activation scale')) throw new NotCovered('its activations have more than one scale');
  // Stryker disable next-line StringLiteral: it is stored, so its name reaches no message
  if (zeroPoint && graph.constant(zeroPoint) && varies(zeroPoint, 'zero point')) {
    throw new NotCovered('its activations have more than one zero point');
  }
  const range = isQonnx(source) ? qonnxRange(graph, source) : codeRange(graph, codes, zeroPoint);
  return [
    withZeroPoint(graph, product, range, zeroPoint),
    // Stryker disable next-line StringLiteral: it was read above, so its name reaches no message
    dynamic ? null : Number(graph.stored(scale, 'activation scale').data[0]),
  ];
}
