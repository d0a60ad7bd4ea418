import { withFields } from '../onnx/codec';
import type { GraphProto, ValueInfoProto } from '../onnx/generated/onnx_pb';
import { namesIn, nameSource } from '../onnx/graph';
import { makeNode } from '../onnx/nodes';
import { renameValues } from '../onnx/rewrites/branches';
import { withElementType } from '../onnx/rewrites/widen';
import { DataType } from '../onnx/tensors';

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
