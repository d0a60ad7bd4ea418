import { create } from '@bufbuild/protobuf';
import type { Tensor, TensorType } from '../base/tensor';
import { withFields } from './codec';
import {
  GraphProtoSchema,
  TensorShapeProto_DimensionSchema,
  ValueInfoProtoSchema,
  type GraphProto,
  type NodeProto,
  type TensorProto,
  type TensorShapeProto_Dimension,
  type ValueInfoProto,
} from './generated/onnx_pb';
import { namesIn, nameSource, pruneGraph, sortGraph } from './graph';
import { makeNode, type Attributes } from './nodes';
import { dataTypeOf, makeTensor } from './tensors';
import type { ValueSpec } from './types';

function makeDimension(dim: number | string | null): TensorShapeProto_Dimension {
  const dimension = create(TensorShapeProto_DimensionSchema);
  if (typeof dim === 'number') dimension.value = { case: 'dimValue', value: BigInt(dim) };
  if (typeof dim === 'string') dimension.value = { case: 'dimParam', value: dim };
  return dimension;
}

/** Without a type, the runtime infers one: that works for outputs only. */
export function makeValueInfo(name: string, type: TensorType | null, dims: ValueSpec['dims'] = null): ValueInfoProto {
  if (!type) return create(ValueInfoProtoSchema, { name });
  const shape = dims ? { dim: dims.map(makeDimension) } : undefined;
  return create(ValueInfoProtoSchema, { name, type: { tensorType: { elemType: dataTypeOf(type), shape } } });
}

/** Builds a graph, or edits a copy of one. Nodes may be added in any order. */
export class GraphBuilder {
  /** A name that no value or node has, in subgraphs either. */
  readonly uniqueName: (hint: string) => string;
  private readonly graph: GraphProto;
  private readonly replacements = new Map<NodeProto, NodeProto[]>();

  /** `base` is never changed; the result shares its tensors. */
  constructor(base: GraphProto = create(GraphProtoSchema, { name: 'graph' })) {
    this.uniqueName = nameSource(namesIn(base));
    this.graph = withFields(base, {
      node: [...base.node],
      initializer: [...base.initializer],
      input: [...base.input],
      output: [...base.output],
    });
  }

  /** Adds a graph input and returns its name, which is `hint` unless that is taken. */
  input(hint: string, type: TensorType, dims: ValueSpec['dims']): string {
    const name = this.uniqueName(hint);
    this.graph.input.push(makeValueInfo(name, type, dims));
    return name;
  }

  output(name: string, type: TensorType | null = 'float32', dims: ValueSpec['dims'] = null): void {
    this.graph.output.push(makeValueInfo(name, type, dims));
  }

  /** Adds an initializer and returns its name. */
  constant(hint: string, tensor: Tensor): string {
    return this.initializer(makeTensor(hint, tensor));
  }

  /** The same for an encoded tensor, whose name is the hint. */
  initializer(tensor: TensorProto): string {
    const name = this.uniqueName(tensor.name);
    this.graph.initializer.push(withFields(tensor, { name }));
    return name;
  }

  /** Adds a node with one output and returns that output's name. The node has the same name. */
  node(op: string, inputs: readonly string[], attributes: Attributes = {}, hint = op): string {
    const name = this.uniqueName(hint);
    this.add(makeNode(op, inputs, [name], attributes, name));
    return name;
  }

  /** Adds a node as it is. Take its new names from `uniqueName`. */
  add(node: NodeProto): void {
    this.graph.node.push(node);
  }

  /** Puts `nodes`, which may be none, in the place of a node of the base graph. */
  replace(node: NodeProto, ...nodes: NodeProto[]): void {
    this.replacements.set(node, nodes);
  }

  /** The graph in topological order, without what no output needs. */
  build(): GraphProto {
    const node = this.graph.node.flatMap((original) => this.replacements.get(original) ?? original);
    const { input, output } = this.graph;
    return pruneGraph(sortGraph(withFields(this.graph, { node, input: [...input], output: [...output] })));
  }
}
