/** FINN turns an unsigned quantizer into thresholds only when it directly follows a Relu. */
import type { GraphProto, NodeProto } from '../../onnx/generated/onnx_pb';
import { producersOf, soleReaders } from '../../onnx/graph';
import { operatorOf } from '../../onnx/nodes';
import type { QuantizedLayer } from '../types';

/** These give the same result whether their input is rounded or their output. */
const COMMUTING = new Set(['MaxPool', 'Flatten', 'Reshape', 'Squeeze', 'Unsqueeze', 'Transpose', 'Identity']);

export interface Placement {
  /** The node whose input is to be rounded in place of the layer's own; null for the layer's own. */
  before: NodeProto | null;
  followsRelu: boolean;
}

type Placed = Pick<QuantizedLayer, 'layer' | 'transform'> & { activation: { signed: boolean } | null };

/** Where each layer's input quantizer goes: back at the Relu, when nothing else would see the difference. */
export function placementFinder(graph: GraphProto): (quantized: Placed) => Placement {
  const producers = producersOf(graph);
  const soleReader = soleReaders(graph);
  return ({ layer, activation, transform }) => {
    const own = { before: null, followsRelu: false };
    if (!activation || transform) return own;
    let before: NodeProto | null = null;
    for (let source = producers.get(layer.input); source; source = producers.get(source.input[0])) {
      if (operatorOf(source) === 'Relu') return before && activation.signed ? own : { before, followsRelu: true };
      if (!COMMUTING.has(operatorOf(source)) || source.output.length > 1 || !soleReader(source.output[0])) break;
      before = source;
    }
    return own;
  };
}
