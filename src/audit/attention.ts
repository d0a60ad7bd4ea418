// Products of two activations. Their lengths may change from run to run, and neither bound depends on them.
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { operatorOf } from '../onnx/nodes';
import { expression, inputAt, scalarAt } from './expressions';
import type { AuditGraph } from './graph';
import { codesText, isExactCap, readNormCap } from './norm-cap';
import { NotCovered } from './sums';

/** Scores: both operands keep a cap on their norms, so by Cauchy–Schwarz. */
function scoresBound(graph: AuditGraph, { input }: NodeProto): number | null {
  const [a, b] = [-1, -2].map((axis, slot) => readNormCap(graph, input[slot], { axis, K: null }));
  return a && b && Math.floor(Math.sqrt(a.squares * b.squares));
}

/** Mixing: the first operand's codes are not negative and keep a cap on their sum, and the second's are within ±top. */
function mixingBound(graph: AuditGraph, { input: [shares, values] }: NodeProto): number | null {
  const [cap, most, top] = [
    scalarAt(graph, shares, 0, 1),
    scalarAt(graph, shares, 1, 0, 2),
    scalarAt(graph, values, 0, 2),
  ];
  const codes = `Cast{to=1}(Clip(Cast{to=2}(a),0,${most}))`;
  const isKnown =
    expression(graph, shares, { a: inputAt(graph, shares, 1, 0, 0, 0) }) ===
      `Where(LessOrEqual(ReduceSum(${codes},[-1]),${cap}),${codes},0)` &&
    expression(graph, values, { v: inputAt(graph, values, 0, 0, 0) }) === codesText('v', top);
  return isKnown && isExactCap(cap) && top > 0 ? cap * top : null;
}

/** The largest magnitude of any sum, or of any part of one. */
export function attentionBound(graph: AuditGraph, node: NodeProto): number {
  const bound = operatorOf(node) === 'MatMul' ? (mixingBound(graph, node) ?? scoresBound(graph, node)) : null;
  if (bound === null) throw new NotCovered('it multiplies two activations');
  return bound;
}
