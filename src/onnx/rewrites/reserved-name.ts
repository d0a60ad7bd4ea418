import { withFields } from '../codec';
import type { GraphProto } from '../generated/onnx_pb';
import { namesIn, nameSource } from '../graph';

/** Assigning to this key of a plain object stores nothing, and ONNX Runtime Web and recipes keep names as such keys. */
const RESERVED = '__proto__';

function renamed(graph: GraphProto, rename: (name: string) => string, renameNode: typeof rename): GraphProto {
  const named = <Value extends GraphProto['input' | 'initializer'][number]>(values: Value[]): Value[] =>
    values.map((value) => withFields(value, { name: rename(value.name) } as Partial<Value>));
  const node = graph.node.map((old) =>
    withFields(old, {
      name: renameNode(old.name),
      input: old.input.map(rename),
      output: old.output.map(rename),
      attribute: old.attribute.map((each) =>
        each.g ? withFields(each, { g: renamed(each.g, rename, renameNode) }) : each,
      ),
    }),
  );
  const [input, output, valueInfo] = [graph.input, graph.output, graph.valueInfo].map(named);
  return withFields(graph, { node, input, output, valueInfo, initializer: named(graph.initializer) });
}

/** Gives another name to a node or a value that has the reserved one. An input keeps it: inputs are only read. */
export function avoidReservedName(graph: GraphProto): { graph: GraphProto; notes: string[] } {
  const names = namesIn(graph);
  if (!names.includes(RESERVED)) return { graph, notes: [] };
  const substitute = nameSource(names)(RESERVED);
  const rename = (name: string): string => (name === RESERVED ? substitute : name);
  const isInput = graph.input.some(({ name }) => name === RESERVED);
  const isOutput = !isInput && graph.output.some(({ name }) => name === RESERVED);
  return {
    graph: renamed(graph, isInput ? (name) => name : rename, rename),
    notes: isOutput ? [`The output "${RESERVED}" is "${substitute}" in the export: JavaScript reserves its name.`] : [],
  };
}
