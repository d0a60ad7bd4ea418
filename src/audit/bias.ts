// A product's bias, as the integer that its accumulator would hold.
import { sizeOf, type Tensor } from '../base/tensor';
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { floatAttribute } from '../onnx/nodes';
import { roundHalfEven } from './elements';
import { isOperator, type AuditGraph } from './graph';
import { dequantizedWeights, weightCodes } from './qdq';
import { isQonnx, qonnxWeights } from './qonnx';
import { NotCovered, type ChannelCodes } from './sums';

/** A constant, which may itself be dequantized. */
function constantValues(graph: AuditGraph, name: string): Pick<Tensor, 'dims'> & { data: number[] } {
  const source = graph.producers.get(name);
  const read =
    source && (isQonnx(source) ? qonnxWeights : isOperator(source, 'DequantizeLinear') && dequantizedWeights);
  if (!read) {
    const { dims, data } = graph.stored(name, 'bias');
    return { dims, data: Array.from<number | bigint, number>(data, Number) };
  }
  const { codes, scales } = read(graph, source, true);
  return { dims: codes.dims, data: Array.from(codes.data as Int32Array, (code, i) => code * Number(scales.data[i])) };
}

/**
 * The operator's own, or else one value for each channel that an Add, its only reader, puts on a matrix product or a
 * ConvInteger. The matrices of a stack may share theirs.
 */
function biasValues(graph: AuditGraph, node: NodeProto, slot: number | undefined, channels: number): number[] {
  const own = slot === undefined ? '' : node.input[slot];
  const add = /MatMul|ConvInteger/.test(node.opType) ? graph.soleReader(node.output[0]) : null;
  const name = own || (add?.opType === 'Add' && add.input.find((input) => !graph.variables.has(input)));
  // Stryker disable next-line ArrayDeclaration: no values are no bias too
  if (!name) return [0];
  const { dims, data } = constantValues(graph, name);
  const size = sizeOf(dims);
  // A convolution's channels are the second axis of its output, whose rank is that of its weight.
  const axis = node.opType === 'ConvInteger' ? 1 - weightCodes(graph, node.input[1]).dims.length : -1;
  if (size === 1 || (dims.at(axis) === size && channels % size === 0)) return data;
  if (own) throw new NotCovered('its bias is not one number for each channel');
  // Stryker disable next-line ArrayDeclaration: no values are no bias too
  return [0];
}

/**
 * Each channel's bias over `inputScale` times its first weight's scale, to the nearest integer; or why there is no such
 * code. `inputScale` is null when it is found at run time.
 */
export function biasCodes(
  graph: AuditGraph,
  node: NodeProto,
  slot: number | undefined,
  { K, scales }: ChannelCodes,
  inputScale: number | null,
): Float64Array | string {
  const channels = scales.length / K;
  try {
    const values = biasValues(graph, node, slot, channels);
    if (!values.some(Boolean)) return new Float64Array(channels);
    if (inputScale === null) return 'its bias has no integer code, since its input has no fixed scale';
    const factor = node.opType === 'Gemm' ? floatAttribute(node, 'beta', 1) / floatAttribute(node, 'alpha', 1) : 1;
    const codes = Float64Array.from({ length: channels }, (_, c) =>
      roundHalfEven((factor * values[c % values.length]) / (inputScale * scales[c * K])),
    );
    return codes.every((code) => Math.abs(code) < 2 ** 52) ? codes : 'its bias needs more than 53 bits';
  } catch (error) {
    if (error instanceof NotCovered) return error.message;
    throw error;
  }
}
