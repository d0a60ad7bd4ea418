// How much of a model its audited layers are.
import { sizeOf } from '../base/tensor';
import type { GraphProto, NodeProto } from '../onnx/generated/onnx_pb';
import { originOf, sortGraph } from '../onnx/graph';
import { intAttribute } from '../onnx/nodes';
import { KEEPS_SIZE } from '../onnx/reuse';
import { assumedInputs, inferShapes, type Shapes } from '../onnx/shapes/infer';
import type { AuditGraph } from './graph';
import type { FlatGraph } from './scopes';
import type { Coverage, Share } from './types';

/** For each product of the flat graph that counts, whether the audit covers it. */
export type Products = Map<NodeProto, boolean>;

function added(shares: Share[]): Share {
  return shares.reduce((a, b) => ({ covered: a.covered + b.covered, total: a.total + b.total }), {
    covered: 0,
    total: 0,
  });
}

/** NaN where a count is not known. An If counts as its larger branch; how often a Loop runs is never known. */
function multiplyAccumulates(graph: GraphProto, shapes: Shapes, products: Products): Share {
  const ofNode = (node: NodeProto): Share => {
    const bodies = (shapes.bodies.get(node) ?? []).map(([body, own]) => multiplyAccumulates(body, own, products));
    if (bodies.some(({ total }) => Number.isNaN(total) || (total > 0 && node.opType !== 'If')))
      // Stryker disable next-line ObjectLiteral: a missing total adds up to NaN too
      return { covered: 0, total: NaN };
    if (bodies.length > 0) return bodies.reduce((a, b) => (b.total > a.total ? b : a));
    const total = products.has(node) ? (shapes.counts.get(node) ?? NaN) : 0;
    return { covered: products.get(node) ? total : 0, total };
  };
  return added(graph.node.map(ofNode));
}

function weights(graph: AuditGraph, flat: GraphProto, products: Products): Share {
  const shapes = inferShapes(flat, () => undefined);
  const stored = new Map<string, Share>();
  for (const [node, isCovered] of products) {
    const isBlocked = node.opType === 'MatMulNBits';
    const slots = isBlocked
      ? [1]
      : /^(QLinear|QGemm)/.test(node.opType)
        ? [0, 3]
        : /LSTM|GRU|RNN/.test(node.opType)
          ? [1, 2]
          : [0, 1];
    for (const name of slots.map((slot) => node.input[slot]).filter((name) => !graph.variables.has(name))) {
      const total = sizeOf(
        isBlocked ? ['K', 'N'].map((size) => intAttribute(node, size, 0)) : (shapes.of(name)?.dims ?? [0]),
      );
      const origin = originOf(name, graph.producers, ({ opType }) => KEEPS_SIZE.test(opType));
      // A weight that several products share is covered if all of them are.
      stored.set(origin, { total, covered: isCovered ? (stored.get(origin)?.covered ?? total) : 0 });
    }
  }
  return added([...stored.values()]);
}

export function coverageOf(whole: GraphProto, flat: FlatGraph, graph: AuditGraph, products: Products): Coverage {
  const [sorted, inputs] = [sortGraph(whole), assumedInputs(whole)];
  const inFile = new Map([...products].map(([node, isCovered]) => [flat.originals.get(node) as NodeProto, isCovered]));
  const counted = multiplyAccumulates(
    sorted,
    inferShapes(sorted, (name) => inputs.get(name)),
    inFile,
  );
  return {
    weights: weights(graph, flat.graph, products),
    multiplyAccumulates: Number.isNaN(counted.total) ? null : counted,
    shapes: Object.fromEntries([...inputs].flatMap(([name, { dims }]) => (sizeOf(dims) > 0 ? [[name, dims]] : []))),
  };
}
