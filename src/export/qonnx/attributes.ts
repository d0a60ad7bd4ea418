// FINN's transformations read a window's attributes without ONNX's defaults, and fail where one is left out.
import type { Layer } from '../../model/types';
import { withFields } from '../../onnx/codec';
import type { GraphProto, NodeProto } from '../../onnx/generated/onnx_pb';
import { findAttribute, intsAttribute, makeAttribute, operatorOf, stringAttribute } from '../../onnx/nodes';

/** The same graph, in which each MaxPool and each convolution of `layers` states its whole geometry. */
export function withFullAttributes(graph: GraphProto, layers: Layer[]): GraphProto {
  const kernels = new Map(layers.map(({ name, conv }) => [name, conv?.kernel]));
  const completed = (node: NodeProto): NodeProto => {
    const op = operatorOf(node);
    const kernel = op === 'Conv' ? kernels.get(node.name) : op === 'MaxPool' && intsAttribute(node, 'kernel_shape');
    if (!kernel) return node;
    const ones = kernel.map(() => 1);
    const defaults = {
      ...{ kernel_shape: kernel, strides: ones },
      ...(op === 'Conv' && { group: 1, dilations: ones }),
      ...(stringAttribute(node, 'auto_pad', 'NOTSET') === 'NOTSET' && { pads: [...ones, ...ones].fill(0) }),
    };
    const added = Object.entries(defaults)
      .filter(([name]) => !findAttribute(node, name))
      .map(([name, value]) => makeAttribute(name, value));
    return withFields(node, { attribute: [...node.attribute, ...added] });
  };
  return withFields(graph, { node: graph.node.map(completed) });
}
