import { makeValueInfo } from '../onnx/builder';
import { withFields } from '../onnx/codec';
import type { GraphProto, NodeProto } from '../onnx/generated/onnx_pb';
import { nameSource, namesIn, sortGraph } from '../onnx/graph';
import { subgraphsOf } from '../onnx/nodes';

/** A graph with the bodies of its If, Loop and Scan nodes laid into it. */
export interface FlatGraph {
  /** What those nodes and their bodies pass to each other counts as an input: it could be anything. */
  graph: GraphProto;
  /** The node of the file that each of its nodes stands for. */
  originals: Map<NodeProto, NodeProto>;
  /** For each of those inputs, the values that it may be a copy of. */
  passed: Map<string, string[]>;
}

export function flatGraph(whole: GraphProto): FlatGraph {
  const uniqueName = nameSource(namesIn(whole));
  const graph = withFields(whole, { node: [], initializer: [], input: [], valueInfo: [] });
  const originals = new Map<NodeProto, NodeProto>();
  const passed = new Map<string, string[]>();

  /** Returns the new names of the body's inputs and outputs. */
  function add(body: GraphProto, outer: (name: string) => string): string[][] {
    const defined = [
      ...[...body.input, ...body.initializer].map(({ name }) => name),
      ...body.node.flatMap(({ output }) => output),
    ];
    // Two bodies may use one name, and a body's own name hides an outer one.
    const own = new Map(defined.filter(Boolean).map((name) => [name, body === whole ? name : uniqueName(name)]));
    const rename = (name: string): string => own.get(name) ?? outer(name);
    for (const tensor of body.initializer) graph.initializer.push(withFields(tensor, { name: rename(tensor.name) }));
    for (const value of body.valueInfo) graph.valueInfo.push(withFields(value, { name: rename(value.name) }));
    // Old exporters list their initializers as inputs too.
    const stored = new Set(body.initializer.map(({ name }) => name));
    for (const value of body.input)
      if (!stored.has(value.name)) graph.input.push(withFields(value, { name: rename(value.name) }));
    for (const node of body.node) {
      const [input, output] = [node.input, node.output].map((names) => names.map(rename));
      const inner = subgraphsOf(node).map((each) => add(each, rename));
      if (inner.length === 0) {
        originals.set(graph.node[graph.node.push(withFields(node, { input, output })) - 1], node);
        continue;
      }
      for (const name of output) graph.input.push(makeValueInfo(name, null));
      const sources = [...input, ...inner.flatMap(([, results]) => results)];
      for (const name of [...output, ...inner.flatMap(([given]) => given)]) passed.set(name, sources);
    }
    return [body.input, body.output].map((values) => values.map(({ name }) => rename(name)));
  }

  add(whole, (name) => name);
  return { graph: sortGraph(graph), originals, passed };
}
