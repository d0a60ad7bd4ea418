// Puts the bodies of a file's own functions in place of their calls, so that the layers in them can be found.
import { groupBy, memo } from '../../base/collections';
import { InputError } from '../../base/errors';
import { graphOf, withFields } from '../codec';
import type { AttributeProto, FunctionProto, GraphProto, ModelProto, NodeProto } from '../generated/onnx_pb';
import { allGraphs, namesIn, nameSource, sortGraph } from '../graph';
import { findAttribute, makeNode } from '../nodes';

/** Calls inside calls multiply, and may go round in a circle. */
const MAX_DEPTH = 64;
const MAX_NODES = 2 ** 18;

/** One call's view of a function's names and attributes. */
interface Binding {
  rename: (name: string) => string;
  attribute: (name: string) => AttributeProto | undefined;
  /** Is told of each node that is made. */
  count: () => void;
}

function boundGraph(graph: GraphProto, binding: Binding): GraphProto {
  return withFields(graph, {
    node: graph.node.map((node) => boundNode(node, binding)),
    input: graph.input.map((value) => withFields(value, { name: binding.rename(value.name) })),
    output: graph.output.map((value) => withFields(value, { name: binding.rename(value.name) })),
    initializer: graph.initializer.map((value) => withFields(value, { name: binding.rename(value.name) })),
    valueInfo: [],
  });
}

function boundNode(node: NodeProto, binding: Binding): NodeProto {
  binding.count();
  const attribute = node.attribute.flatMap((own) => {
    if (!own.refAttrName) return own.g ? withFields(own, { g: boundGraph(own.g, binding) }) : own;
    const given = binding.attribute(own.refAttrName);
    return given ? withFields(given, { name: own.name }) : [];
  });
  const [input, output] = [node.input, node.output].map((names) => names.map(binding.rename));
  return withFields(node, { name: '', input, output, attribute });
}

function bodyFor(
  call: NodeProto,
  local: FunctionProto,
  uniqueName: (hint: string) => string,
  count: () => void,
): NodeProto[] {
  const names = new Map([['', ''], ...local.input.map((name, i) => [name, call.input[i] ?? ''] as const)]);
  const prefix = call.name || local.name;
  const binding: Binding = {
    rename: (name) => memo(names, name, () => uniqueName(`${prefix}/${name}`)),
    attribute: (name) => findAttribute(call, name) ?? local.attributeProto.find((usual) => usual.name === name),
    count,
  };
  // An output may also be an input, or be listed twice. Then it needs a node of its own.
  const copies = local.output.flatMap((name, i) => {
    if (!call.output[i]) return [];
    if (names.has(name)) return makeNode('Identity', [binding.rename(name)], [call.output[i]]);
    names.set(name, call.output[i]);
    return [];
  });
  return [...local.node.map((node) => boundNode(node, binding)), ...copies];
}

/** For a model whose functions are at its own opset. Calls inside an If or a Loop stay, as do overloaded functions. */
export function inlineFunctions(proto: ModelProto): ModelProto {
  const keyOf = (domain: string, name: string): string => JSON.stringify([domain, name]);
  const groups = groupBy(proto.functions, ({ domain, name }) => keyOf(domain, name));
  const functions = new Map(groups.map((all) => [keyOf(all[0].domain, all[0].name), all]));
  if (functions.size === 0) return proto;
  const graph = graphOf(proto);
  const uniqueName = nameSource(namesIn(graph));
  let made = 0;
  const count = (): void => {
    if (++made > MAX_NODES)
      throw new InputError(`its functions expand to over ${MAX_NODES.toLocaleString('en')} nodes`);
  };
  function expand(node: NodeProto, depth: number): NodeProto[] {
    const found = functions.get(keyOf(node.domain, node.opType));
    if (found?.length !== 1) return [node];
    if (depth >= MAX_DEPTH) throw new InputError(`its functions call each other more than ${MAX_DEPTH} levels deep`);
    return bodyFor(node, found[0], uniqueName, count).flatMap((inner) => expand(inner, depth + 1));
  }
  const inlined = sortGraph(withFields(graph, { node: graph.node.flatMap((node) => expand(node, 0)) }));
  const isCall = ({ domain, opType }: NodeProto): boolean => functions.has(keyOf(domain, opType));
  const imports = [...proto.opsetImport, ...proto.functions.flatMap(({ opsetImport }) => opsetImport)];
  return withFields(proto, {
    graph: inlined,
    functions: allGraphs(inlined).some(({ node }) => node.some(isCall)) ? proto.functions : [],
    opsetImport: groupBy(imports, ({ domain }) => domain).map(([first]) => first),
  });
}
