/** Reads the two operands of a product back from a graph, whichever scheme wrote it. */
import { discard, disposable } from '../base/memory';
import { sizeOf, type Tensor } from '../base/tensor';
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { permute } from '../onnx/layout';
import { CHANNELS_LAST, intAttribute, operatorOf } from '../onnx/nodes';
import type { InputOrder } from '../onnx/types';
import { floatInputRange, integerInputRange } from './activations';
import { biasCodes } from './bias';
import { broadcast, changed, channelCodes, coded, type Coded } from './elements';
import { isOperator, type AuditGraph } from './graph';
import { summedAxes } from './inputs';
import { blockedWeights } from './nbits';
import { readNormCap } from './norm-cap';
import { dequantizedWeights, weightCodes } from './qdq';
import { isQonnx, qonnxWeights } from './qonnx';
import { NEEDS_ACTIVATION_BITS, NotCovered, type ChannelCodes, type Operands } from './sums';

type Layout = 'MatMul' | 'Gemm' | 'Conv';

/** Numbers are places among the node's inputs. The activations are always first. */
export interface Product {
  layout: Layout | 'blocks';
  weight: number;
  /** An operator that takes codes has it as 32-bit codes. */
  bias?: number;
  /** Of an operator that takes codes. A dynamic one makes uint8 codes of its float input by itself. */
  zeroPoints?: { input: number | 'dynamic'; weight: number };
}

const PRODUCTS = new Map<string, Product>([
  ['MatMul', { layout: 'MatMul', weight: 1 }],
  ['Gemm', { layout: 'Gemm', weight: 1, bias: 2 }],
  ['Conv', { layout: 'Conv', weight: 1, bias: 2 }],
  [`${CHANNELS_LAST}.Conv`, { layout: 'Conv', weight: 1, bias: 2 }],
  ['QLinearMatMul', { layout: 'MatMul', weight: 3, zeroPoints: { input: 2, weight: 5 } }],
  ['QLinearConv', { layout: 'Conv', weight: 3, bias: 8, zeroPoints: { input: 2, weight: 5 } }],
  ['MatMulInteger', { layout: 'MatMul', weight: 1, zeroPoints: { input: 2, weight: 3 } }],
  ['ConvInteger', { layout: 'Conv', weight: 1, zeroPoints: { input: 2, weight: 3 } }],
  ['com.microsoft.QGemm', { layout: 'Gemm', weight: 3, bias: 6, zeroPoints: { input: 2, weight: 5 } }],
  ['com.microsoft.QLinearConv', { layout: 'Conv', weight: 3, bias: 8, zeroPoints: { input: 2, weight: 5 } }],
  ['com.microsoft.MatMulIntegerToFloat', { layout: 'MatMul', weight: 1, zeroPoints: { input: 4, weight: 5 } }],
  ['com.microsoft.DynamicQuantizeMatMul', { layout: 'MatMul', weight: 1, zeroPoints: { input: 'dynamic', weight: 3 } }],
  ['com.microsoft.MatMulNBits', { layout: 'blocks', weight: 1, bias: 5 }],
]);

/** `scale` is the input's, or null where that is not fixed. */
type Unbiased = Omit<Operands, 'bias'> & { scale: number | null };

function hasChannelsFirst(node: NodeProto, layout: Layout): boolean {
  return layout === 'Conv' || (layout === 'Gemm' && intAttribute(node, 'transB', 0) !== 0);
}

function byChannel(node: NodeProto, layout: Layout, weights: Coded, order: InputOrder): ChannelCodes {
  const { dims } = weights.codes;
  const rank = dims.length;
  if (rank < { MatMul: 1, Gemm: 2, Conv: 3 }[layout] || sizeOf(dims) === 0) {
    throw new NotCovered(`its weights have the shape [${dims.join(', ')}]`);
  }
  let perm = [...dims.keys()];
  if (node.domain === CHANNELS_LAST) perm = [0, rank - 1, ...perm.slice(1, -1)];
  if (layout === 'Conv' && order === 'channels-last') perm = [0, ...perm.slice(2), perm[1]];
  if (rank > 1 && !hasChannelsFirst(node, layout)) perm = [...perm.slice(0, -2), rank - 1, rank - 2];
  const K = sizeOf(perm.slice(layout === 'Conv' ? 1 : -1).map((axis) => dims[axis]));
  const arrange = (tensor: Tensor): Tensor => {
    const data = disposable(permute(tensor.data, dims, perm));
    discard(tensor.data);
    return { ...tensor, data } as Tensor;
  };
  return channelCodes(K, changed(weights, arrange));
}

/** The weight of a float operator. */
function floatWeights(graph: AuditGraph, name: string): Coded {
  const { source, moves } = graph.trace(name);
  if (!source || !(isQonnx(source) || isOperator(source, 'DequantizeLinear'))) {
    throw new NotCovered('its weights are not integers');
  }
  return changed((isQonnx(source) ? qonnxWeights : dequantizedWeights)(graph, source), (tensor) =>
    graph.move(tensor, moves),
  );
}

/** The weight of an integer operator, which by its definition has one scale for each sum. */
function integerWeights(graph: AuditGraph, node: NodeProto, layout: Layout, name: string, zeroPoint?: string): Coded {
  const { dims, data } = weightCodes(graph, name);
  let zeroAt: (element: number) => number = () => 0;
  if (zeroPoint) {
    let zero: Tensor = graph.stored(zeroPoint, 'zero point');
    if (zero.dims.length === 1 && hasChannelsFirst(node, layout)) {
      zero = { ...zero, dims: dims.map((_, axis) => zero.dims[axis] ?? 1) };
    }
    zeroAt = broadcast(zero, dims, `the zero point of "${node.output[0]}"`);
  }
  return coded(
    dims,
    (i) => Number(data[i]),
    zeroAt,
    () => 1,
  );
}

/** Null unless the input goes through the norm bound's quantizer. */
function cappedInput(
  graph: AuditGraph,
  node: NodeProto,
  K: number,
  weightDims: readonly number[],
  order: InputOrder,
): Omit<Unbiased, 'weights'> | null {
  const isConv = node.opType === 'Conv';
  const cap = readNormCap(
    graph,
    node.input[0],
    isConv ? { conv: node, weightDims } : { axis: summedAxes(node, 2)[0], K },
  );
  if (!cap) return null;
  const { squares, aim, top, tileOf } = cap;
  const channels = isConv && order === 'channels-last' ? weightDims[1] : K;
  const tiles = new Int32Array(K).map((_, k) => tileOf((k % channels) * (K / channels) + Math.floor(k / channels)));
  return {
    input: { low: -top, high: top, zeroPoint: { low: 0, high: 0 } },
    balls: { squares, aim, tiles },
    scale: null,
  };
}

function blockedOperands(graph: AuditGraph, node: NodeProto, assumedBits: number | null): Unbiased {
  const capped = cappedInput(graph, node, intAttribute(node, 'K', 0), [], 'channels-first');
  if (capped) return { weights: blockedWeights(graph, node), ...capped };
  let input: ReturnType<typeof floatInputRange>;
  try {
    input = floatInputRange(graph, node, 2);
  } catch (error) {
    if (!(error instanceof NotCovered)) throw error;
    if (assumedBits === null) throw new NotCovered(NEEDS_ACTIVATION_BITS);
    const half = 2 ** (assumedBits - 1);
    const codes = { low: -half, high: half - 1, zeroPoint: { low: 0, high: 0 } };
    return { weights: blockedWeights(graph, node), input: codes, scale: null, assumedBits };
  }
  return { weights: blockedWeights(graph, node), input: input[0], scale: input[1] };
}

export function productOf(node: NodeProto): Product {
  const product = PRODUCTS.get(operatorOf(node));
  if (!product) throw new NotCovered(`the audit does not look inside ${operatorOf(node)}`);
  return product;
}

function unbiasedOperands(
  graph: AuditGraph,
  node: NodeProto,
  order: InputOrder,
  activationBits: number | null,
): Unbiased {
  const { layout, weight, zeroPoints } = productOf(node);
  if (layout === 'blocks') return blockedOperands(graph, node, activationBits);
  if (!zeroPoints) {
    const stored = floatWeights(graph, node.input[weight]);
    const weights = byChannel(node, layout, stored, order);
    // The proofs about scales that are found at run time go by the standard axes.
    const isStandard = node.domain !== CHANNELS_LAST;
    const capped = isStandard && cappedInput(graph, node, weights.K, stored.codes.dims, order);
    if (capped) return { weights, ...capped };
    const [input, scale] = floatInputRange(graph, node, stored.codes.dims.length);
    if (!isStandard && scale === null) throw new NotCovered('its channels are last, and its input has no fixed scale');
    return { weights, input, scale };
  }
  const stored = integerWeights(graph, node, layout, node.input[weight], node.input[zeroPoints.weight]);
  const byte = { low: 0, high: 255 };
  const input =
    zeroPoints.input === 'dynamic'
      ? { ...byte, zeroPoint: byte }
      : integerInputRange(graph, node, node.input[zeroPoints.input]);
  return { weights: byChannel(node, layout, stored, order), input, scale: 1 };
}

export function readOperands(
  graph: AuditGraph,
  node: NodeProto,
  order: InputOrder,
  activationBits: number | null,
): Operands {
  const { scale, ...operands } = unbiasedOperands(graph, node, order, activationBits);
  // These scale their sums themselves, so what is added afterwards is no part of one.
  const isScaled = /ToFloat|DynamicQuantize|QLinearMatMul/.test(node.opType);
  const { K, codes } = operands.weights;
  const bias = isScaled
    ? new Float64Array(codes.length / K)
    : biasCodes(graph, node, productOf(node).bias, operands.weights, scale);
  return { ...operands, bias };
}
