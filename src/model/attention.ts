// The products of two activations in a graph.
import type { GraphProto, NodeProto } from '../onnx/generated/onnx_pb';
import { downstreamOf, MAX_TRACE_STEPS, originOf, producersOf, soleReaders } from '../onnx/graph';
import { intAttribute, operatorOf } from '../onnx/nodes';

export interface AttentionProduct {
  node: NodeProto;
  /** `mixing` takes a softmax's shares. `scores` go into one, and so may be shifted by a constant in each row. */
  kind: 'scores' | 'mixing' | 'other';
}

/** For a sorted graph. */
export function attentionProducts(graph: GraphProto): AttentionProduct[] {
  const [producers, readerOf] = [producersOf(graph), soleReaders(graph)];
  const fromData = downstreamOf(
    graph,
    graph.input.map(({ name }) => name),
    ({ opType }) => opType !== 'Shape' && opType !== 'Size',
  );
  const isSoftmax = (node: NodeProto | undefined): boolean => !!node && operatorOf(node) === 'Softmax';

  function takesShares(name: string): boolean {
    const source = producers.get(
      originOf(name, producers, ({ opType }) => /^(Cast|Identity|Dropout|Reshape)$/.test(opType)),
    );
    // PyTorch zeros the rows that are wholly masked.
    return isSoftmax(source?.opType === 'Where' ? producers.get(source.input[2]) : source);
  }

  function entersSoftmax(name: string): boolean {
    for (let steps = 0, value = name; steps < MAX_TRACE_STEPS; steps++) {
      const node = readerOf(value);
      if (!node || isSoftmax(node)) return !!node && [-1, 3].includes(intAttribute(node, 'axis', -1));
      const isScaling = /^(Mul|Div)$/.test(node.opType) && node.input[0] === value && !fromData.has(node.input[1]);
      if (!isScaling && !/^(Add|Cast|Identity|Where)$/.test(node.opType)) return false;
      [value] = node.output;
    }
    return false;
  }

  return graph.node
    .filter((node) => operatorOf(node) === 'MatMul' && node.input.every((name) => fromData.has(name)))
    .map((node) => ({
      node,
      kind: takesShares(node.input[0]) ? 'mixing' : entersSoftmax(node.output[0]) ? 'scores' : 'other',
    }));
}
