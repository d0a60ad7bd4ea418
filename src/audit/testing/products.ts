/** Small graphs, and what the audit reads from them. */
import { create } from '@bufbuild/protobuf';
import { makeValueInfo } from '../../onnx/builder';
import { FunctionProtoSchema, GraphProtoSchema, TensorProtoSchema } from '../../onnx/generated/onnx_pb';
import { auditProto } from '../audit';
import { AuditGraph } from '../graph';
import { readOperands } from '../operands';
import { NotCovered } from '../sums';
import { modelOf } from './schemes';

export const audit = (write, options = {}) => auditProto(modelOf(write), 'q.onnx', options);

/** The operands of the graph's last node with plain lists for arrays, or why it is not covered. */
export function operandsOf(write, { order = 'channels-first', bits = null } = {}) {
  const { graph } = modelOf(write);
  try {
    const { weights, bias, ...rest } = readOperands(new AuditGraph(graph, new Map()), graph.node.at(-1), order, bits);
    const [codes, scales, zeroPoints] = [weights.codes, weights.scales, weights.zeroPoints].map((a) => a && [...a]);
    return { ...rest, ...weights, codes, scales, zeroPoints, bias: typeof bias === 'string' ? bias : [...bias] };
  } catch (error) {
    if (error instanceof NotCovered) return error.message;
    throw error;
  }
}

export const dequantized = (t, codes, scale = 1) => t.op('DequantizeLinear', [codes, t.f(scale)]);
/** Activations with the codes 0 to 255. */
export const bytes = (t, dims = null) => dequantized(t, t.x('uint8', dims));
/** Weights whose codes are all 1. */
export const ones = (t, dims = [1, 1]) =>
  dequantized(t, t.c('int8', Array(dims.reduce((a, b) => a * b, 1)).fill(1), dims));

/** A constant of one byte, of a type that has no array. */
export const rawByte = ({ g }, dataType, dims = []) =>
  g.initializer(
    create(TensorProtoSchema, { name: 'raw', dataType, dims: dims.map(BigInt), rawData: Uint8Array.of(0) }),
  );
export const FLOAT8 = 17;

/** The attribute that holds a body of an If, Loop or Scan. */
export function body(node, outputs, inputs = [], more = {}) {
  const [input, output] = [inputs, outputs].map((names) => names.map((name) => makeValueInfo(name, null)));
  return { graph: create(GraphProtoSchema, { node, input, output, ...more }) };
}

/** A function from `a` and `b` to `y`. */
export const localFunction = (name, node) =>
  create(FunctionProtoSchema, { domain: 'local', name, input: ['a', 'b'], output: ['y'], node });
