import { withFields } from '../onnx/codec';
import type { GraphProto, ValueInfoProto } from '../onnx/generated/onnx_pb';
import { namesIn, nameSource } from '../onnx/graph';
import { makeNode } from '../onnx/nodes';
import { DataType } from '../onnx/tensors';
import { withElementType } from '../onnx/rewrites/widen';

function renameValues(graph: GraphProto, rename: (name: string) => string): GraphProto {
  const renamed = (value: ValueInfoProto): ValueInfoProto => withFields(value, { name: rename(value.name) });
  return withFields(graph, {
    input: graph.input.map(renamed),
    output: graph.output.map(renamed),
    valueInfo: graph.valueInfo.map(renamed),
    initializer: graph.initializer.map((tensor) => withFields(tensor, { name: rename(tensor.name) })),
    node: graph.node.map((node) =>
      withFields(node, {
        input: node.input.map(rename),
        output: node.output.map(rename),
        attribute: node.attribute.map((old) => (old.g ? withFields(old, { g: renameValues(old.g, rename) }) : old)),
      }),
    ),
  });
}

/** A float32 graph whose inputs and outputs `names` are float16, with a Cast at each. */
export function withFloat16Interface(graph: GraphProto, names: string[]): GraphProto {
  if (names.length === 0) return graph;
  const uniqueName = nameSource(namesIn(graph));
  const inner = new Map(names.map((name) => [name, uniqueName(`${name}_float32`)]));
  const body = renameValues(graph, (name) => inner.get(name) ?? name);
  const inputs = new Set(graph.input.map(({ name }) => name));
  const before = [...inner]
    .filter(([name]) => inputs.has(name))
    .map(([name, wide]) => makeNode('Cast', [name], [wide], { to: DataType.FLOAT }, wide));
  const after = [...inner]
    .filter(([name]) => !inputs.has(name))
    .map(([name, wide]) => makeNode('Cast', [wide], [name], { to: DataType.FLOAT16 }, wide));
  const narrow = (value: ValueInfoProto): ValueInfoProto =>
    inner.has(value.name) ? withElementType(value, DataType.FLOAT16) : value;
  return withFields(body, {
    node: [...before, ...body.node, ...after],
    input: graph.input.map(narrow),
    output: graph.output.map(narrow),
  });
}
