/** QONNX's quantizers, which take floats to floats: y = (round(clamp(x / scale + zero)) − zero) · scale. */
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { intAttribute, stringAttribute } from '../onnx/nodes';
import { broadcast, coded, roundHalfEven, type Coded } from './elements';
import type { AuditGraph } from './graph';
import { NotCovered, type CodeRange } from './sums';

const ROUNDINGS = new Map<string, (x: number) => number>([
  ['ROUND', roundHalfEven],
  ['HALF_EVEN', roundHalfEven],
  ['CEIL', Math.ceil],
  ['FLOOR', Math.floor],
  ['DOWN', Math.trunc],
  ['ROUND_TO_ZERO', Math.trunc],
  ['UP', (x) => Math.sign(x) * Math.ceil(Math.abs(x))],
  ['HALF_UP', (x) => Math.sign(x) * Math.round(Math.abs(x))],
  ['HALF_DOWN', (x) => Math.sign(x) * Math.ceil(Math.abs(x) - 0.5)],
]);

/** By type alone, as the domain has had several names. */
export function isQonnx(node: NodeProto): boolean {
  return ['Quant', 'IntQuant', 'BipolarQuant'].includes(node.opType);
}

export function qonnxRange(graph: AuditGraph, node: NodeProto): CodeRange & { bipolar: boolean } {
  const bipolar = { low: -1, high: 1, bipolar: true };
  if (node.opType === 'BipolarQuant') return bipolar;
  const widths = Array.from<number | bigint, number>(graph.stored(node.input[3], 'bit width').data, Number);
  const [bits] = widths;
  if (!Number.isInteger(bits) || bits < 1 || bits > 32 || widths.some((width) => width !== bits)) {
    throw new NotCovered('its bit width is not one whole number from 1 to 32');
  }
  const narrow = intAttribute(node, 'narrow', 0) === 0 ? 0 : 1;
  if (intAttribute(node, 'signed', 1) === 0) return { low: 0, high: 2 ** bits - 1 - narrow, bipolar: false };
  // QONNX runs one signed bit as −1 and +1.
  return bits === 1 ? bipolar : { low: narrow - 2 ** (bits - 1), high: 2 ** (bits - 1) - 1, bipolar: false };
}

export function qonnxWeights(graph: AuditGraph, node: NodeProto): Coded {
  const { dims, data } = graph.stored(node.input[0], 'weight');
  const parameter = (input: number, what: string): ((element: number) => number) =>
    broadcast(graph.stored(node.input[input], what), dims, `the ${what} of "${node.output[0]}"`);
  const scale = parameter(1, 'weight scale');
  if (node.opType === 'BipolarQuant')
    return coded(
      dims,
      (i) => (data[i] >= 0 ? 1 : -1),
      () => 0,
      scale,
    );

  const zero = parameter(2, 'zero point');
  const { low, high, bipolar } = qonnxRange(graph, node);
  const mode = stringAttribute(node, 'rounding_mode', 'ROUND');
  const round = ROUNDINGS.get(mode.toUpperCase());
  if (!round) throw new NotCovered(`its rounding mode, ${mode}, is not known`);
  const codeAt = (i: number): number => {
    // Float32 at each step, as in QONNX: it decides the ties.
    const x = Math.fround(Math.fround(Number(data[i]) / scale(i)) + zero(i));
    return bipolar ? (x >= 0 ? 1 : -1) : round(Math.min(Math.max(x, low), high));
  };
  return coded(dims, codeAt, zero, scale);
}
