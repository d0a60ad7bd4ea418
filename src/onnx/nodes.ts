import { create } from '@bufbuild/protobuf';
import {
  AttributeProtoSchema,
  NodeProtoSchema,
  type AttributeProto,
  type GraphProto,
  type NodeProto,
  type TensorProto,
} from './generated/onnx_pb';

/** Bare numbers are integers. Floats are wrapped, since 1.0 cannot be told from 1. */
export type AttributeValue =
  | number
  | readonly number[]
  | string
  | { float: number }
  | { floats: readonly number[] }
  | { tensor: TensorProto }
  | { graph: GraphProto };

export type Attributes = Record<string, AttributeValue>;

const KIND = { FLOAT: 1, INT: 2, STRING: 3, TENSOR: 4, GRAPH: 5, FLOATS: 6, INTS: 7 } as const;

function attributeFields(value: AttributeValue): Partial<Omit<AttributeProto, '$typeName' | '$unknown'>> {
  if (typeof value === 'number') return { type: KIND.INT, i: BigInt(value) };
  if (typeof value === 'string') return { type: KIND.STRING, s: new TextEncoder().encode(value) };
  if ('float' in value) return { type: KIND.FLOAT, f: value.float };
  if ('floats' in value) return { type: KIND.FLOATS, floats: [...value.floats] };
  if ('tensor' in value) return { type: KIND.TENSOR, t: value.tensor };
  if ('graph' in value) return { type: KIND.GRAPH, g: value.graph };
  return { type: KIND.INTS, ints: value.map(BigInt) };
}

export function makeAttribute(name: string, value: AttributeValue): AttributeProto {
  return create(AttributeProtoSchema, { name, ...attributeFields(value) });
}

export function makeNode(
  op: string,
  inputs: readonly string[],
  outputs: readonly string[],
  attributes: Attributes = {},
  name?: string,
): NodeProto {
  const attribute = Object.entries(attributes).map(([key, value]) => makeAttribute(key, value));
  return create(NodeProtoSchema, { opType: op, input: [...inputs], output: [...outputs], attribute, name });
}

export function isStandardDomain(domain: string): boolean {
  return domain === '' || domain === 'ai.onnx';
}

/** The operator's name, with its domain unless that is the standard one: `Conv`, `com.microsoft.Attention`. */
export function operatorOf(node: NodeProto): string {
  return isStandardDomain(node.domain) ? node.opType : `${node.domain}.${node.opType}`;
}

/** QONNX's copies of standard operators, whose values and convolution weights have their channels on the last axis. */
export const CHANNELS_LAST = 'qonnx.custom_op.channels_last';

export function findAttribute(node: NodeProto, name: string): AttributeProto | undefined {
  return node.attribute.find((attribute) => attribute.name === name);
}

export function intAttribute(node: NodeProto, name: string, fallback: number): number {
  return Number(findAttribute(node, name)?.i ?? fallback);
}

export function intsAttribute(node: NodeProto, name: string, fallback: number[] = []): number[] {
  const values = findAttribute(node, name)?.ints;
  return values?.length ? values.map(Number) : fallback;
}

export function floatAttribute(node: NodeProto, name: string, fallback: number): number {
  return findAttribute(node, name)?.f ?? fallback;
}

export function stringAttribute(node: NodeProto, name: string, fallback: string): string {
  const attribute = findAttribute(node, name);
  return attribute ? new TextDecoder().decode(attribute.s) : fallback;
}

/** The bodies of an If, Loop or Scan. */
export function subgraphsOf(node: NodeProto): GraphProto[] {
  return node.attribute.flatMap((attribute) => (attribute.g ? [attribute.g] : attribute.graphs));
}
