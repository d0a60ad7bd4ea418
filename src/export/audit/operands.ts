/** Reads the two operands of a product back from a QDQ graph. */
import { InputError } from '../../base/errors';
import { floatTensor, sizeOf, type Tensor } from '../../base/tensor';
import { withFields } from '../../model/onnx/codec';
import { constantResolver, type ConstantResolver } from '../../model/onnx/constants';
import type { GraphProto, NodeProto } from '../../model/onnx/generated/onnx_pb';
import { producersOf } from '../../model/onnx/graph';
import { permute } from '../../model/onnx/layout';
import { findAttribute, intAttribute, intsAttribute, operatorOf, stringAttribute } from '../../model/onnx/nodes';
import { DataType, dataTypeName, makeTensor } from '../../model/onnx/tensors';
import type { InputOrder } from '../../model/types';
import { isRotation, isSharedBySums } from './inputs';
import { NotCovered, type ChannelCodes, type CodeRange } from './sums';

const MOVES = new Set(['Identity', 'Transpose', 'Reshape']);

function isOperator(node: NodeProto | undefined, op: string): node is NodeProto {
  return node !== undefined && [op, `com.microsoft.${op}`].includes(operatorOf(node));
}

function notDequantized(operand: string, source: NodeProto | undefined): NotCovered {
  const foreign = source?.opType.endsWith('Quant');
  return new NotCovered(`its ${operand} are ${foreign ? 'quantized by QONNX, which is not read' : 'not integers'}`);
}

function typeRange(dataType: number): CodeRange | null {
  const match = /^(u?)int(2|4|8|16)$/.exec(dataTypeName(dataType));
  if (!match) return null;
  const count = 2 ** Number(match[2]);
  return match[1] ? { low: 0, high: count - 1 } : { low: -count / 2, high: count / 2 - 1 };
}

/** For each element of a DequantizeLinear's input, the place of its scale and zero point. */
function parameterIndex(node: NodeProto, dims: readonly number[], scale: Tensor): (element: number) => number {
  if (scale.data.length === 1) return () => 0;
  const given = intAttribute(node, 'axis', 1);
  const axis = given < 0 ? given + dims.length : given;
  const block = intAttribute(node, 'block_size', 0);
  const length = dims[axis];
  const inner = sizeOf(dims.slice(axis + 1));
  const blocks = Math.ceil(length / block);
  const expected = block > 0 ? dims.map((dim, i) => (i === axis ? blocks : dim)) : [length];
  if (expected.join() !== scale.dims.join()) throw new InputError(`the scale of "${node.output[0]}" has a wrong shape`);
  return (element) => {
    const along = Math.floor(element / inner) % length;
    if (block === 0) return along;
    return (Math.floor(element / inner / length) * blocks + Math.floor(along / block)) * inner + (element % inner);
  };
}

/** The permutation of a weight's axes that puts channels first, and how many axes after them make up K. */
function channelLayout(node: NodeProto, rank: number, order: InputOrder): { perm: number[]; depth: number } {
  const axes = [...Array(rank).keys()];
  if (node.opType === 'Conv') {
    return { perm: order === 'channels-last' ? [0, ...axes.slice(2), 1] : axes, depth: rank - 1 };
  }
  const channelsFirst = rank === 1 || (node.opType === 'Gemm' && intAttribute(node, 'transB', 0) !== 0);
  return { perm: channelsFirst ? axes : [...axes.slice(0, -2), rank - 1, rank - 2], depth: 1 };
}

export class OperandReader {
  private readonly producers: Map<string, NodeProto>;
  private readonly constant: ConstantResolver;
  /** The element types that the graph states: of its inputs and of its constants. */
  private readonly types: Map<string, number | undefined>;

  constructor(private readonly graph: GraphProto) {
    this.producers = producersOf(graph);
    this.constant = constantResolver(graph);
    const literals = graph.node.filter((node) => operatorOf(node) === 'Constant');
    this.types = new Map([
      ...graph.input.map(({ name, type }) => [name, type?.tensorType?.elemType] as const),
      ...graph.initializer.map(({ name, dataType }) => [name, dataType] as const),
      ...literals.map((node) => [node.output[0], findAttribute(node, 'value')?.t?.dataType] as const),
    ]);
  }

  /** The weight of a MatMul, Gemm or Conv. */
  weights(node: NodeProto, order: InputOrder): ChannelCodes & { rank: number } {
    const { source, moves } = this.trace(node.input[1]);
    if (!isOperator(source, 'DequantizeLinear')) throw notDequantized('weights', source);
    const [codes, scales] = this.dequantizerInputs(source).map((tensor) => this.move(tensor, source, moves));
    const { dims } = codes;
    if (dims.length < { MatMul: 1, Gemm: 2, Conv: 3 }[node.opType as 'Conv'] || sizeOf(dims) === 0) {
      throw new NotCovered(`its weights have the shape [${dims.join(', ')}]`);
    }
    const { perm, depth } = channelLayout(node, dims.length, order);
    return {
      rank: dims.length,
      K: sizeOf(perm.slice(-depth).map((axis) => dims[axis])),
      codes: permute(codes.data as Int32Array, dims, perm),
      scales: permute(scales.data as Float32Array, dims, perm),
    };
  }

  /** Every code that the node's input can take, and zero. */
  inputRange(node: NodeProto, weightRank: number): CodeRange {
    const { source, moves } = this.trace(node.input[0]);
    const scaled = moves.length === 0 && this.scaledCodes(source);
    if (scaled) {
      if (!isSharedBySums(scaled.scale, node, weightRank, this.producers, this.constant)) {
        throw new NotCovered('its activation scale may change inside a sum');
      }
      const { low, high } = this.codeRange(scaled.codes, undefined);
      return { low: Math.min(low, 0), high: Math.max(high, 0) };
    }
    if (source && ['Mul', 'Slice'].includes(operatorOf(source))) {
      throw new NotCovered('its activations are not integers with one scale for each sum');
    }
    if (!isOperator(source, 'DequantizeLinear')) throw notDequantized('activations', source);
    if (this.stored(source.input[1], 'activation scale').data.length !== 1) {
      throw new NotCovered('its activations have more than one scale');
    }
    const { low, high } = this.codeRange(source.input[0], source.input[2]);
    // Padding is a real zero, whose code is the zero point even where a Clip keeps the activations from it.
    const padded =
      intsAttribute(node, 'pads').some(Boolean) || stringAttribute(node, 'auto_pad', '').startsWith('SAME');
    const padding = padded && source.input[2] ? Number(this.stored(source.input[2], 'zero point').data[0]) : 0;
    return { low: Math.min(low, padding, 0), high: Math.max(high, padding, 0) };
  }

  isRotation(node: NodeProto): boolean {
    return isRotation(node, this.constant);
  }

  /** The operands of Mul(Cast(codes), scale): a scale that is found at run time. */
  private scaledCodes(node: NodeProto | undefined): { codes: string; scale: string } | null {
    if (!isOperator(node, 'Mul')) return null;
    const cast = this.producers.get(node.input[0]);
    const toFloat = isOperator(cast, 'Cast') && intAttribute(cast, 'to', 0) === DataType.FLOAT;
    return toFloat ? { codes: cast.input[0], scale: node.input[1] } : null;
  }

  /** The node behind a value, past those that only move elements about; and those nodes, in order. */
  private trace(name: string): { source: NodeProto | undefined; moves: NodeProto[] } {
    const moves: NodeProto[] = [];
    let source = this.producers.get(name);
    for (; source && MOVES.has(operatorOf(source)); source = this.producers.get(source.input[0])) moves.unshift(source);
    return { source, moves };
  }

  private stored(name: string, what: string): Tensor {
    const tensor = this.constant(name);
    if (!tensor) throw new NotCovered(`its ${what} is computed at run time, or has a type that cannot be read`);
    return tensor;
  }

  /** The codes less their zero points, and the scale of each. */
  private dequantizerInputs(node: NodeProto): [Tensor, Tensor] {
    const { type, dims, data } = this.stored(node.input[0], 'weight');
    if (!/^u?int(8|16)$/.test(type)) throw new NotCovered(`its weight codes are ${type}`);
    const scale = this.stored(node.input[1], 'weight scale');
    const zero = node.input[2] ? this.stored(node.input[2], 'zero point').data : new Int8Array(scale.data.length);
    if (zero.length !== scale.data.length)
      throw new InputError(`the zero point of "${node.output[0]}" has a wrong shape`);
    const indexOf = parameterIndex(node, dims, scale);
    const codes = new Int32Array(data.length);
    const scales = new Float32Array(data.length);
    for (let i = 0; i < data.length; i++) {
      const at = indexOf(i);
      codes[i] = Number(data[i]) - Number(zero[at]);
      scales[i] = Number(scale.data[at]);
    }
    return [{ type: 'int32', dims, data: codes }, floatTensor(scales, dims)];
  }

  /** What `moves` make of `tensor` when it stands in for the output of `source`. */
  private move(tensor: Tensor, source: NodeProto, moves: NodeProto[]): Tensor {
    const shapes = moves.flatMap(({ input }) => input.slice(1));
    const initializer = [
      makeTensor(source.output[0], tensor),
      ...shapes.map((name) => makeTensor(name, this.stored(name, "weight's shape"))),
    ];
    const moved = constantResolver(withFields(this.graph, { node: moves, initializer }))(
      (moves.at(-1) ?? source).output[0],
    );
    if (!moved) throw new NotCovered('its weights are reshaped in a way that cannot be followed');
    return moved;
  }

  /** `zeroPoint` is that of the DequantizeLinear which reads the codes: it has their type. */
  private codeRange(name: string, zeroPoint: string | undefined): CodeRange {
    const { source } = this.trace(name);
    if (source && operatorOf(source) === 'Clip') {
      const { low, high } = this.codeRange(source.input[0], zeroPoint);
      const [min, max] = [source.input[1], source.input[2]].map((bound, i) =>
        bound ? Number(this.stored(bound, 'clipping bound').data[0]) : [low, high][i],
      );
      const clip = (code: number): number => Math.min(Math.max(code, min), max);
      return { low: clip(low), high: clip(high) };
    }
    let type = this.types.get(name) ?? (zeroPoint ? this.types.get(zeroPoint) : undefined);
    if (isOperator(source, 'QuantizeLinear')) {
      type = source.input[2]
        ? this.types.get(source.input[2])
        : intAttribute(source, 'output_dtype', 0) || DataType.UINT8;
    }
    if (isOperator(source, 'Cast')) type = intAttribute(source, 'to', 0);
    const range = type === undefined ? null : typeRange(type);
    if (!range) throw new NotCovered('its activation codes are not of a known integer type');
    return range;
  }
}
