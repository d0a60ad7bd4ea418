// A merged decoder is one If on `use_cache_branch`, whose two branches are the model without a cache and with one.
import { create } from '@bufbuild/protobuf';

import { makeValueInfo } from '../builder';
import { withFields } from '../codec';
import { GraphProtoSchema, type NodeProto, type GraphProto, type ValueInfoProto } from '../generated/onnx_pb';
import { nameSource, namesIn, pruneGraph, upstreamOf } from '../graph';
import { findAttribute, operatorOf, makeNode } from '../nodes';
import { tensorTypeOf } from '../tensors';

export interface Branches {
  /** The If, and the names that each branch's results have once it is laid flat. */
  choice: NodeProto;
  plain: string[];
  cached: string[];
}

/** A graph with other names for its values, in subgraphs too. */
export function renameValues(graph: GraphProto, rename: (name: string) => string): GraphProto {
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

/** The If of a merged decoder, which gives all of the graph's outputs. */
function choiceIn(graph: GraphProto): NodeProto | undefined {
  const isSwitch = (name: string): boolean =>
    /^use_cache(_branch)?$/.test(name) && graph.input.some((input) => input.name === name);
  const fits = (node: NodeProto, branch: string): boolean =>
    findAttribute(node, branch)?.g?.output.length === node.output.length;
  return graph.node.find(
    (node) =>
      operatorOf(node) === 'If' &&
      isSwitch(node.input[0]) &&
      fits(node, 'else_branch') &&
      fits(node, 'then_branch') &&
      graph.output.every(({ name }) => node.output.includes(name)),
  );
}

/**
 * Both branches side by side in one graph. Its outputs are the model's own, from the branch without a cache, and then
 * those of the other. Null for any other model.
 */
export function flattenBranches(graph: GraphProto): { graph: GraphProto; branches: Branches } | null {
  const choice = choiceIn(graph);
  if (!choice) return null;
  const outer = graph.node.filter((node) => node !== choice);
  const uniqueName = nameSource(namesIn(graph));
  const taken = new Set(
    [...graph.input, ...graph.initializer].map(({ name }) => name).concat(graph.node.flatMap(({ output }) => output)),
  );
  const [plain, cached] = ['else_branch', 'then_branch'].map((attribute) => {
    const body = findAttribute(choice, attribute)?.g as GraphProto;
    const own = [...body.initializer.map(({ name }) => name), ...body.node.flatMap(({ output }) => output)].filter(
      Boolean,
    );
    const names = new Map(own.map((name) => [name, taken.has(name) ? uniqueName(name) : name]));
    for (const name of own) taken.add(name);
    return renameValues(body, (name) => names.get(name) ?? name);
  });
  const resultsOf = ({ output }: GraphProto): string[] => output.map(({ name }) => name);
  const copies = resultsOf(plain).map((name, i) => makeNode('Identity', [name], [choice.output[i]]));
  const flat = withFields(graph, {
    node: [...outer, ...plain.node, ...copies, ...cached.node],
    initializer: [...graph.initializer, ...plain.initializer, ...cached.initializer],
    output: [...graph.output, ...cached.output],
  });
  return { graph: flat, branches: { choice, plain: resultsOf(plain), cached: resultsOf(cached) } };
}

/** The part of a flat graph that runs without a cache. */
export function plainBranch(flat: GraphProto, { cached }: Branches): GraphProto {
  return pruneGraph(withFields(flat, { output: flat.output.slice(0, -cached.length) }));
}

/** The way back from `flattenBranches`. What both branches need stays outside the If, as do all stored tensors. */
export function nestBranches(flat: GraphProto, { choice, plain, cached }: Branches): GraphProto {
  const output = flat.output.slice(0, -cached.length);
  const wanted = choice.output.flatMap((name, i) => (output.some((value) => value.name === name) ? [i] : []));
  const results = [plain, cached].map((names) => wanted.map((i) => names[i]));
  const needs = results.map((names) => upstreamOf(flat, names));
  const sidesOf = (node: NodeProto): boolean[] =>
    needs.map((needed) => node.output.some((name) => name && needed.has(name)));
  const uniqueName = nameSource(namesIn(flat));
  const [elseBranch, thenBranch] = results.map((names, side) => {
    // A branch may not give a value of the outer graph as it is.
    const copies = names.map((name) => makeNode('Identity', [name], [uniqueName(`${name}_result`)]));
    const own = flat.node.filter((node) => sidesOf(node)[side] && !sidesOf(node)[1 - side]);
    const declared = copies.map((copy, i) => {
      const type = output.find(({ name }) => name === choice.output[wanted[i]])?.type?.tensorType?.elemType;
      return makeValueInfo(copy.output[0], tensorTypeOf(type ?? 0));
    });
    return {
      graph: create(GraphProtoSchema, {
        name: side ? 'with_cache' : 'without_cache',
        node: [...own, ...copies],
        output: declared,
      }),
    };
  });
  const branching = makeNode(
    'If',
    choice.input,
    wanted.map((i) => choice.output[i]),
    { else_branch: elseBranch, then_branch: thenBranch },
    choice.name,
  );
  return pruneGraph(
    withFields(flat, {
      node: [...flat.node.filter((node) => sidesOf(node).every(Boolean)), branching],
      output,
      valueInfo: [],
    }),
  );
}
