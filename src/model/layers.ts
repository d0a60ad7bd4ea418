import { InputError } from '../base/errors';
import { sizeOf } from '../base/tensor';
import { constantResolver, type ConstantResolver } from '../onnx/constants';
import type { GraphProto, NodeProto } from '../onnx/generated/onnx_pb';
import {
  allGraphs,
  downstreamOf,
  MAX_TRACE_STEPS,
  originOf,
  producersOf,
  readsOf,
  soleReaders,
  upstreamOf,
  variablesOf,
} from '../onnx/graph';
import { intAttribute, intsAttribute, isStandardDomain, operatorOf, stringAttribute, subgraphsOf } from '../onnx/nodes';
import { MOST_STACKED } from '../onnx/rewrites/batched';
import { whyNotRewritten } from '../onnx/rewrites/conv-transpose';
import { dataTypeName, isFloatType } from '../onnx/tensors';
import type { ConvGeometry, Layer, LayerRole, SkippedLayer } from './types';

interface Facts {
  constant: ConstantResolver;
  producers: Map<string, NodeProto>;
  /** Initializers' types and ranks. */
  stored: Map<string, { dataType: number; rank: number }>;
  variables: Set<string>;
  /** The values that depend on an input's contents, not just on its shape. */
  fromData: Set<string>;
}

type Shape = Omit<Layer, 'name' | 'role' | 'nodeIndex'>;

/** A layer, the reason why a node with weights is not one, or null for a node without weights. */
type Finding = Shape | string | null;

const ALREADY_QUANTIZED = 'it is already quantized';
const INTEGER_OPS = /^(QLinear(Conv|MatMul)|(Conv|MatMul)Integer(ToFloat)?|MatMulNBits|QGemm|DynamicQuantizeMatMul)$/;
const QUANTIZERS = /^(DequantizeLinear|Quant|IntQuant|BipolarQuant)$/;
const RECURRENT = /^(LSTM|GRU|RNN)$/;
const PRODUCTS = /^(MatMul|Gemm|Conv|ConvTranspose|DeformConv|Einsum|LSTM|GRU|RNN)$/;

/** Where the node of a layer takes its activation and its weight. */
export function inputSlots(op: string): { activation: number; weight: number } {
  return op === 'Gather' ? { activation: 1, weight: 0 } : { activation: 0, weight: 1 };
}

function whyUnreadable(name: string, facts: Facts): string {
  const passesOn = ({ opType, input }: NodeProto): boolean =>
    /^(Identity|Transpose|Reshape)$/.test(opType) && !facts.constant(input[0]);
  const origin = originOf(name, facts.producers, passesOn);
  const producer = facts.producers.get(origin);
  if (!producer) return `its weight is ${dataTypeName(facts.stored.get(origin)?.dataType ?? 0)}, not float32`;
  if (QUANTIZERS.test(producer.opType)) return ALREADY_QUANTIZED;
  return `its weight is computed by ${producer.opType}, not stored as float32`;
}

/** The shape of a weight that can be quantized, or the reason why it cannot. */
function weightShape(name: string, facts: Facts): number[] | string {
  const weight = facts.constant(name);
  if (!weight) return whyUnreadable(name, facts);
  if (weight.type !== 'float32') return `its weight is ${weight.type}, not float32`;
  if (sizeOf(weight.dims) === 0) return 'its weight is empty';
  // A weight that is still in its file is checked when it is read.
  for (let i = 0; !weight.lazy && i < weight.data.length; i++) {
    if (!Number.isFinite(weight.data[i])) throw new InputError(`tensor "${name}" holds ${weight.data[i]}`);
  }
  return [...weight.dims];
}

function convGeometry(node: NodeProto, kernel: number[]): ConvGeometry {
  const ones = kernel.map(() => 1);
  return {
    kernel,
    strides: intsAttribute(node, 'strides', ones),
    dilations: intsAttribute(node, 'dilations', ones),
    pads: intsAttribute(node, 'pads', new Array<number>(2 * kernel.length).fill(0)),
    autoPad: (stringAttribute(node, 'auto_pad', '') || 'NOTSET') as ConvGeometry['autoPad'],
  };
}

function isSoundGeometry({ kernel, strides, dilations, pads, autoPad }: ConvGeometry): boolean {
  const holds = (sizes: number[], count: number, least: number): boolean =>
    sizes.length === count && sizes.every((size) => size >= least && size < 2 ** 31);
  const axes = kernel.length;
  const isKnown = /^(NOTSET|VALID|SAME_UPPER|SAME_LOWER)$/.test(autoPad);
  return isKnown && holds(strides, axes, 1) && holds(dilations, axes, 1) && holds(pads, 2 * axes, 0);
}

function examineProduct(node: NodeProto, op: 'MatMul' | 'Gemm' | 'Conv', facts: Facts): Finding {
  const [input, weight, bias] = node.input;
  if (facts.variables.has(weight)) return facts.variables.has(input) ? null : 'its constant is the left operand';
  if (!facts.variables.has(input)) return 'its input is a constant';
  const weightDims = weightShape(weight, facts);
  if (typeof weightDims === 'string') return weightDims;
  if (bias && !facts.constant(bias)) return 'its bias is not a stored constant';

  const common = { op, input, weightDims, groups: 1 };
  if (op === 'Conv') {
    if (weightDims.length < 3 || weightDims.length > 5) return 'only 1-D to 3-D convolutions are supported';
    const [outputs, ...patch] = weightDims;
    const groups = intAttribute(node, 'group', 1);
    if (groups < 1 || outputs % groups !== 0) return `its ${outputs} channels do not divide into ${groups} groups`;
    const conv = convGeometry(node, patch.slice(1));
    if (!isSoundGeometry(conv)) return 'its strides, dilations or pads do not fit its kernel';
    return { ...common, inputs: sizeOf(patch), outputs, groups, conv };
  }
  if (sizeOf(weightDims.slice(0, -2)) > MOST_STACKED) return `its weight stacks more than ${MOST_STACKED} matrices`;
  if (weightDims.length !== 2) return `its weight has the shape [${weightDims.join(', ')}], which is not a matrix`;
  if (op === 'MatMul') return { ...common, inputs: weightDims[0], outputs: weightDims[1] };
  const transposedWeight = intAttribute(node, 'transB', 0) !== 0;
  const [inputs, outputs] = transposedWeight ? weightDims.toReversed() : weightDims;
  return { ...common, inputs, outputs, transposedWeight, transposedInput: intAttribute(node, 'transA', 0) !== 0 };
}

function examineGather(node: NodeProto, facts: Facts): Finding {
  const [table, input] = node.input;
  if (facts.variables.has(table) || !facts.fromData.has(input)) return null;
  const known = facts.constant(table);
  if (known && (known.dims.length !== 2 || !known.type.startsWith('float'))) return null;
  const weightDims = weightShape(table, facts);
  if (typeof weightDims === 'string') return weightDims;
  if (intAttribute(node, 'axis', 0) % 2 !== 0) return 'its table is read by columns';
  return { op: 'Gather', input, weightDims, groups: 1, inputs: weightDims[1], outputs: weightDims[0] };
}

function isStoredMatrix(name: string, facts: Facts): boolean {
  const stored = facts.stored.get(originOf(name, facts.producers, ({ opType }) => opType === 'Cast'));
  return !!stored && stored.rank >= 2 && isFloatType(stored.dataType);
}

function examine(node: NodeProto, facts: Facts): Finding {
  const op = operatorOf(node);
  if (!readsOf(node).some((name) => facts.variables.has(name))) return null;
  if (op === 'MatMul' || op === 'Gemm' || op === 'Conv') return examineProduct(node, op, facts);
  if (op === 'Gather') return examineGather(node, facts);
  if (INTEGER_OPS.test(node.opType)) return ALREADY_QUANTIZED;
  const inner = subgraphsOf(node).flatMap(allGraphs);
  if (inner.some((graph) => graph.node.some(({ opType }) => PRODUCTS.test(opType)))) {
    return `layers inside ${op} stay float: their inputs cannot be observed`;
  }
  if (!isStandardDomain(node.domain)) {
    const multiplies = /Attention/.test(node.opType) || node.input.some((name) => isStoredMatrix(name, facts));
    return multiplies ? `${op} is a fused or custom operator, so it stays float` : null;
  }
  if (!PRODUCTS.test(op) || node.input.every((name) => !name || facts.variables.has(name))) return null;
  if (op === 'ConvTranspose') return whyNotRewritten(node, facts.constant);
  return RECURRENT.test(op) ? `${op} is recurrent, so it stays float` : `${op} is not supported`;
}

/** Whether a value, past a bias, a gain or a change of shape, is added to one of `earlier`: the end of a residual block. */
function residualFinder(graph: GraphProto, variables: Set<string>, earlier: Set<string>): (name: string) => boolean {
  const readerOf = soleReaders(graph);
  return (name) => {
    for (let steps = 0, value = name; steps < MAX_TRACE_STEPS; steps++) {
      const node = readerOf(value);
      if (!node || !/^(Add|Mul|Reshape|Identity|Dropout)$/.test(operatorOf(node))) return false;
      const isSkip = (other: string): boolean => variables.has(other) && earlier.has(other);
      if (node.opType === 'Add' && node.input.some(isSkip)) return true;
      [value] = node.output;
    }
    return false;
  };
}

function assignRoles(graph: GraphProto, layers: Layer[], { fromData }: Facts): Layer[] {
  const outputOf = (layer: Layer): string => graph.node[layer.nodeIndex].output[0];
  const afterLayer = downstreamOf(graph, layers.map(outputOf));
  const beforeLayer = upstreamOf(
    graph,
    layers.map(({ input }) => input),
  );
  const endsBlock = residualFinder(graph, fromData, beforeLayer);
  const roleOf = (layer: Layer): LayerRole => {
    if (layer.op === 'Gather') return 'embedding';
    if (layer.op === 'Conv') return afterLayer.has(layer.input) ? 'body' : 'first-conv';
    return beforeLayer.has(outputOf(layer)) || endsBlock(outputOf(layer)) ? 'body' : 'head';
  };
  const assigned = layers.map((layer) => ({ ...layer, role: roleOf(layer) }));
  return assigned.some(({ role }) => role === 'body') ? assigned : layers;
}

/** The layers of a normalized graph, and the nodes with weights that cannot be quantized. */
export function findLayers(graph: GraphProto): { layers: Layer[]; skipped: SkippedLayer[] } {
  const inputs = graph.input.map(({ name }) => name);
  const facts: Facts = {
    constant: constantResolver(graph),
    producers: producersOf(graph),
    stored: new Map(graph.initializer.map(({ name, dataType, dims }) => [name, { dataType, rank: dims.length }])),
    variables: variablesOf(graph),
    fromData: downstreamOf(graph, inputs, ({ opType }) => opType !== 'Shape' && opType !== 'Size'),
  };
  const layers: Layer[] = [];
  const skipped: SkippedLayer[] = [];
  graph.node.forEach((node, nodeIndex) => {
    const finding = examine(node, facts);
    if (typeof finding === 'string') skipped.push({ name: node.name, op: node.opType, reason: finding });
    else if (finding) layers.push({ name: node.name, role: 'body', nodeIndex, ...finding });
  });
  return { layers: assignRoles(graph, layers, facts), skipped };
}
