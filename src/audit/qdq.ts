/** Weights behind a DequantizeLinear. */
import { InputError } from '../base/errors';
import { disposable } from '../base/memory';
import { floatTensor, sizeOf, type Tensor } from '../base/tensor';
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { intAttribute } from '../onnx/nodes';
import { coded, integers, roundHalfEven, type Coded, type Lookup } from './elements';
import { isOperator, nextStep, typeRange, type AuditGraph } from './graph';
import { NotCovered } from './sums';

/** For each element of a (De)QuantizeLinear's input, the place of its scale and zero point. */
function parameterIndex(node: NodeProto, dims: readonly number[], scale: Tensor): (element: number) => number {
  if (scale.data.length === 1) return () => 0;
  const given = intAttribute(node, 'axis', 1);
  const axis = given < 0 ? given + dims.length : given;
  const block = intAttribute(node, 'block_size', 0);
  const length = dims[axis];
  const inner = sizeOf(dims.slice(axis + 1));
  const blocks = Math.ceil(length / block);
  const expected = block > 0 ? dims.map((dim, i) => (i === axis ? blocks : dim)) : [length];
  if (length === undefined || block < 0 || expected.join() !== scale.dims.join())
    throw new InputError(`the scale of "${node.output[0]}" has a wrong shape`);
  return (element) => {
    const along = Math.floor(element / inner) % length;
    if (block === 0) return along;
    return (Math.floor(element / inner / length) * blocks + Math.floor(along / block)) * inner + (element % inner);
  };
}

interface Parameters {
  scale: Lookup;
  zero: Lookup;
  /** Both repeat after so many elements. */
  period: number;
}

function parameters(graph: AuditGraph, node: NodeProto, dims: readonly number[]): Parameters {
  const scale = graph.stored(node.input[1], 'weight scale');
  const zero = node.input[2] ? graph.stored(node.input[2], 'zero point').data : new Int8Array(scale.data.length);
  if (zero.length !== scale.data.length) {
    throw new InputError(`the zero point of "${node.output[0]}" has a wrong shape`);
  }
  const indexOf = parameterIndex(node, dims, scale);
  const outerAxes = scale.data.length === 1 ? -1 : scale.dims.length === 1 ? intAttribute(node, 'axis', 1) : 0;
  return {
    scale: (i) => Number(scale.data[indexOf(i)]),
    zero: (i) => Number(zero[indexOf(i)]),
    // Stryker disable next-line MethodExpression: the whole tensor is a period too, only slower
    period: sizeOf(dims.slice(outerAxes)),
  };
}

/** Stored codes, or those that the graph makes of float weights, as exports of quantized training do. */
export function weightCodes(graph: AuditGraph, name: string, steps = 0): Tensor {
  const { source, moves } = graph.trace(name);
  if (source?.opType === 'Clip') {
    const { dims, data } = weightCodes(graph, source.input[0], nextStep(steps));
    const { low, high } = graph.clip(source, { low: -Infinity, high: Infinity });
    const codes = integers(dims, (i) => Math.min(Math.max(Number(data[i]), low), high));
    return graph.move(codes, moves);
  }
  if (isOperator(source, 'QuantizeLinear')) {
    const range = typeRange(graph.codeType(source.output[0]));
    if (!range) throw new NotCovered('its weight codes are not integers');
    const { dims, data } = graph.stored(source.input[0], 'weight');
    const { scale, zero } = parameters(graph, source, dims);
    const unclamped = (i: number): number => roundHalfEven(Math.fround(Number(data[i]) / scale(i))) + zero(i);
    const codes = integers(dims, (i) => Math.min(Math.max(unclamped(i), range.low), range.high));
    return graph.move(codes, moves);
  }
  const codes = graph.stored(name, 'weight');
  if (!/^u?int(8|16)$/.test(codes.type)) throw new NotCovered(`its weight codes are ${codes.type}`);
  return codes;
}

/** A bias may be stored in 32 bits. */
export function dequantizedWeights(graph: AuditGraph, node: NodeProto, isBias = false): Coded {
  const wide = isBias ? graph.constant(node.input[0]) : null;
  const { dims, data } = wide?.type === 'int32' ? wide : weightCodes(graph, node.input[0]);
  const { scale, zero, period } = parameters(graph, node, dims);
  const one = coded([period], zero, zero, scale);
  if (one.zeroPoints) return coded(dims, (i) => Number(data[i]), zero, scale);
  const codes = disposable(new Int32Array(data as ArrayLike<number>));
  const repeated = disposable(new Float32Array(codes.length));
  for (let at = 0; at < codes.length; at += period) repeated.set(one.scales.data as Float32Array, at);
  return { codes: { type: 'int32', dims, data: codes }, scales: floatTensor(repeated, dims), zeroPoints: null };
}
