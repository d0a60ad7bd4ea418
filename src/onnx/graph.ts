import { InputError } from '../base/errors';
import { withFields } from './codec';
import type { GraphProto, ModelProto, NodeProto, TensorProto } from './generated/onnx_pb';
import { subgraphsOf } from './nodes';

/** Every value that a node reads: its inputs, and what its subgraphs capture from outside. */
export function readsOf(node: NodeProto): string[] {
  return [...node.input.filter(Boolean), ...subgraphsOf(node).flatMap(capturesOf)];
}

function definedIn(graph: GraphProto): string[] {
  const declared = [...graph.input, ...graph.initializer].map((value) => value.name);
  return [...declared, ...graph.node.flatMap((node) => node.output)];
}

function capturesOf(graph: GraphProto): string[] {
  const defined = new Set(definedIn(graph));
  return [...graph.node.flatMap(readsOf), ...graph.output.map(({ name }) => name)].filter((name) => !defined.has(name));
}

/** The graph and all the graphs inside it. */
export function allGraphs(graph: GraphProto): GraphProto[] {
  return [graph, ...graph.node.flatMap(subgraphsOf).flatMap(allGraphs)];
}

/** Every tensor that a model stores: initializers and attributes, in subgraphs and functions too. */
export function storedTensors({ graph, functions }: ModelProto): TensorProto[] {
  const bodies = functions.flatMap(({ node }) => node);
  const graphs = [...(graph ? [graph] : []), ...bodies.flatMap(subgraphsOf)].flatMap(allGraphs);
  const attributes = [...bodies, ...graphs.flatMap(({ node }) => node)].flatMap(({ attribute }) => attribute);
  return [...graphs.flatMap(({ initializer }) => initializer), ...attributes.flatMap(({ t, tensors }) => t ?? tensors)];
}

export function producersOf(graph: GraphProto): Map<string, NodeProto> {
  return new Map(graph.node.flatMap((node) => node.output.filter(Boolean).map((name) => [name, node] as const)));
}

/** No exporter puts this many steps between a weight and its layer, so no search for a source takes more. */
export const MAX_TRACE_STEPS = 64;

/** The value that `name` comes from, through the first inputs of the nodes that `passes`. Safe on a cycle. */
export function originOf(
  name: string,
  producers: Map<string, NodeProto>,
  passes: (node: NodeProto) => boolean,
): string {
  let origin = name;
  for (let steps = 0; steps < MAX_TRACE_STEPS; steps++) {
    const node = producers.get(origin);
    if (!node || !passes(node)) break;
    origin = node.input[0];
  }
  return origin;
}

/** A lookup of the node that alone reads a value, once. It gives null for a graph output. */
export function soleReaders(graph: GraphProto): (name: string) => NodeProto | null {
  const readers = new Map<string, NodeProto | null>(graph.output.map(({ name }) => [name, null]));
  for (const node of graph.node) {
    for (const name of readsOf(node)) readers.set(name, readers.has(name) ? null : node);
  }
  return (name) => readers.get(name) ?? null;
}

/** `sources` and every value computed from them, in a sorted graph. `follows` can stop the spread at a node. */
export function downstreamOf(
  graph: GraphProto,
  sources: Iterable<string>,
  follows: (node: NodeProto) => boolean = () => true,
): Set<string> {
  const reached = new Set(sources);
  for (const node of graph.node) {
    if (follows(node) && readsOf(node).some((name) => reached.has(name))) node.output.forEach((n) => reached.add(n));
  }
  return reached;
}

/** `targets` and every value that they are computed from, in a sorted graph. */
export function upstreamOf(graph: GraphProto, targets: Iterable<string>): Set<string> {
  const reached = new Set(targets);
  for (const node of graph.node.toReversed()) {
    if (node.output.some((name) => reached.has(name))) readsOf(node).forEach((name) => reached.add(name));
  }
  return reached;
}

export function isRandom({ opType }: NodeProto): boolean {
  return /^(Random(Normal|Uniform)(Like)?|Bernoulli|Multinomial)$/.test(opType);
}

/** The values that can differ from run to run. All the others are constants. */
export function variablesOf(graph: GraphProto): Set<string> {
  const random = graph.node.filter(isRandom).flatMap((node) => node.output);
  return downstreamOf(graph, [...graph.input.map(({ name }) => name), ...random]);
}

/** Puts producers before their readers. Nodes that are in order already keep it. */
export function sortGraph(graph: GraphProto): GraphProto {
  const producers = producersOf(graph);
  const entered = new Set<NodeProto>();
  const sorted = new Set<NodeProto>();
  // An explicit stack, because chains of nodes can be deeper than the call stack.
  const stack = graph.node.toReversed();
  while (stack.length > 0) {
    const node = stack[stack.length - 1];
    const waiting = (sorted.has(node) ? [] : readsOf(node))
      .flatMap((name) => producers.get(name) ?? [])
      .filter((producer) => !sorted.has(producer));
    if (waiting.length === 0) {
      sorted.add(node);
      stack.pop();
    } else if (entered.has(node)) {
      throw new InputError(`the graph has a cycle through "${node.output[0]}"`);
    } else {
      entered.add(node);
      for (const producer of waiting) stack.push(producer);
    }
  }
  return withFields(graph, { node: [...sorted] });
}

/** A sorted graph without the nodes and initializers that no output needs. */
export function pruneGraph(graph: GraphProto): GraphProto {
  const needed = upstreamOf(
    graph,
    graph.output.map(({ name }) => name),
  );
  return withFields(graph, {
    node: graph.node.filter((node) => node.output.some((name) => needed.has(name))),
    initializer: graph.initializer.filter(({ name }) => needed.has(name)),
    valueInfo: graph.valueInfo.filter(({ name }) => needed.has(name)),
  });
}

export function namesIn(graph: GraphProto): string[] {
  return allGraphs(graph).flatMap((inner) => [...definedIn(inner), ...inner.node.map(({ name }) => name)]);
}

/** A source of names that differ from `taken` and from each other: the hint itself, or the hint with a number. */
export function nameSource(taken: Iterable<string>): (hint: string) => string {
  const used = new Set(taken);
  const counts = new Map<string, number>();
  return (hint) => {
    let count = counts.get(hint) ?? 1;
    let name = hint;
    while (used.has(name)) name = `${hint}_${++count}`;
    counts.set(hint, count);
    used.add(name);
    return name;
  };
}
