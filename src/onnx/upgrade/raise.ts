import { create } from '@bufbuild/protobuf';
import { InputError } from '../../base/errors';
import { graphOf, IR_VERSION, OPSET, withFields } from '../codec';
import { constantResolver } from '../constants';
import {
  GraphProtoSchema,
  OperatorSetIdProtoSchema,
  type FunctionProto,
  type GraphProto,
  type ModelProto,
  type NodeProto,
  type OperatorSetIdProto,
} from '../generated/onnx_pb';
import { makeValueInfo } from '../builder';
import { allGraphs, namesIn, nameSource, readsOf } from '../graph';
import { intAttribute, isStandardDomain, operatorOf } from '../nodes';
import { OTHER_FLOATS } from '../tensors';
import { Rewrite, type Scope } from './rewrite';
import { RULES } from './rules';

const OLDEST_OPSET = 7;
const NEWEST_OPSET = 1000;
const NEEDS_NO_INPUT = /Fill$|^Scan$/;

type ModelScope = Pick<Scope, 'opset' | 'uniqueName' | 'onlyFloat32'>;

function usesOtherFloats(graph: GraphProto): boolean {
  const types = [
    ...graph.initializer.map((tensor) => tensor.dataType),
    ...graph.input.map((value) => value.type?.tensorType?.elemType),
    ...graph.node.flatMap((node) => [intAttribute(node, 'to', 0), ...node.attribute.map(({ t }) => t?.dataType)]),
  ];
  return types.some((type) => OTHER_FLOATS.includes(type ?? 0));
}

function raiseNode(node: NodeProto, scope: Scope): NodeProto[] {
  if (node.output.length === 0) return [node];
  const rewrite = new Rewrite(node, scope);
  rewrite.node.attribute = node.attribute.map((attribute) =>
    attribute.g ? withFields(attribute, { g: raiseGraph(attribute.g, scope) }) : attribute,
  );
  for (const { ops, since, apply } of RULES) {
    if (scope.opset >= since || !ops.includes(operatorOf(node))) continue;
    if (node.attribute.some(({ refAttrName }) => refAttrName)) rewrite.refuse("it takes a function's attribute");
    if (!node.input[0] && !NEEDS_NO_INPUT.test(node.opType)) rewrite.refuse('it has no input');
    apply(rewrite);
  }
  return [...rewrite.before, rewrite.node];
}

function raiseGraph(graph: GraphProto, outer: ModelScope): GraphProto {
  const ranks = new Map<string, number>();
  for (const { name, type } of [...graph.input, ...graph.output, ...graph.valueInfo]) {
    if (type?.tensorType?.shape) ranks.set(name, type.tensorType.shape.dim.length);
  }
  const used = new Set([...graph.node.flatMap(readsOf), ...graph.output.map(({ name }) => name)]);
  const scope = { ...outer, ranks, used, constant: constantResolver(graph) };
  return withFields(graph, { node: graph.node.flatMap((node) => raiseNode(node, scope)) });
}

function opsetOf(imports: OperatorSetIdProto[]): number | null {
  const versions = imports.filter(({ domain }) => isStandardDomain(domain)).map(({ version }) => Number(version));
  const unknown = versions.find((version) => version > NEWEST_OPSET);
  if (unknown !== undefined) throw new InputError(`there is no opset ${unknown}`);
  return versions.length > 0 ? versions.reduce((a, b) => Math.max(a, b)) : null;
}

function raiseImports(imports: OperatorSetIdProto[]): OperatorSetIdProto[] {
  const version = BigInt(Math.max(OPSET, opsetOf(imports) ?? 0));
  const others = imports.filter(({ domain }) => !isStandardDomain(domain));
  return [create(OperatorSetIdProtoSchema, { domain: '', version }), ...others];
}

function raiseFunction(local: FunctionProto): FunctionProto {
  const output = local.output.map((name) => makeValueInfo(name, null));
  const body = create(GraphProtoSchema, { node: local.node, output });
  const uniqueName = nameSource([...local.input, ...namesIn(body)]);
  const { node } = raiseGraph(body, { opset: opsetOf(local.opsetImport) ?? OPSET, uniqueName, onlyFloat32: false });
  return withFields(local, { node, opsetImport: raiseImports(local.opsetImport) });
}

/** The same computation at opset 21. A newer opset is kept. */
export function raiseOpset(proto: ModelProto): ModelProto {
  const graph = graphOf(proto);
  const opset = opsetOf(proto.opsetImport) ?? OPSET;
  if (graph.node.some(({ domain }) => isStandardDomain(domain))) {
    if (opsetOf(proto.opsetImport) === null) throw new InputError('the model names no opset; it may be truncated');
    if (opset < OLDEST_OPSET) {
      throw new InputError(
        `opset ${opset} is too old for ONNX Runtime; export the model again at opset ${OLDEST_OPSET} or later`,
      );
    }
  }
  const onlyFloat32 = !allGraphs(graph).some(usesOtherFloats);
  return withFields(proto, {
    irVersion: proto.irVersion > IR_VERSION ? proto.irVersion : IR_VERSION,
    opsetImport: raiseImports(proto.opsetImport),
    graph: raiseGraph(graph, { opset, uniqueName: nameSource(namesIn(graph)), onlyFloat32 }),
    functions: proto.functions.map(raiseFunction),
  });
}
