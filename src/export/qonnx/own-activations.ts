// FINN replaces a quantizer and the Relu or Selu before it by thresholds, and deletes that node whoever else reads it.
import { GraphBuilder } from '../../onnx/builder';
import { withFields } from '../../onnx/codec';
import type { GraphProto } from '../../onnx/generated/onnx_pb';
import { producersOf, soleReaders } from '../../onnx/graph';
import { operatorOf } from '../../onnx/nodes';

const ABSORBED = new Set(['Relu', 'Selu']);

/** The same function, in which a quantizer that shared such a node with another reader has a copy of its own. */
export function withOwnActivations(graph: GraphProto): GraphProto {
  const [builder, producers, soleReader] = [new GraphBuilder(graph), producersOf(graph), soleReaders(graph)];
  for (const quantizer of graph.node.filter(({ opType }) => opType === 'Quant')) {
    const [value] = quantizer.input;
    const source = producers.get(value);
    if (!source || !ABSORBED.has(operatorOf(source)) || soleReader(value)) continue;
    const name = builder.uniqueName(`${value}_own`);
    builder.replace(
      quantizer,
      withFields(source, { name, output: [name] }),
      withFields(quantizer, { input: quantizer.input.with(0, name) }),
    );
  }
  return builder.build();
}
