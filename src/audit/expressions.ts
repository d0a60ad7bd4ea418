// A part of a graph as text, so that it can be compared with the one that a proof is about.
import type { AttributeProto } from '../onnx/generated/onnx_pb';
import { operatorOf } from '../onnx/nodes';
import type { AuditGraph } from './graph';

/** No graph that the audit knows is larger. */
const MOST_NODES = 256;
/** Longer constants go by their names. */
const MOST_VALUES = 8;

function attributeText({ name, i, ints, s }: AttributeProto): string {
  return `${name}=${ints.length > 0 ? ints.join(' ') : s.length > 0 ? new TextDecoder().decode(s) : i}`;
}

/** Such as `Div(Abs(x),127)`, or `ReduceMax{keepdims=0}(x,[-1])`. It ends at the values that `symbols` names. */
export function expression(graph: AuditGraph, value: string, symbols: Record<string, string>): string {
  const names = new Map(Object.entries(symbols).map(([symbol, name]) => [name, symbol]));
  let nodes = 0;
  const text = (name: string): string => {
    const [symbol, node] = [names.get(name), graph.producers.get(name)];
    if (symbol) return symbol;
    const constant = graph.variables.has(name) ? null : graph.constant(name);
    if (constant && (constant.dims.length > 1 || constant.data.length > MOST_VALUES)) return `@${JSON.stringify(name)}`;
    if (constant) return constant.dims.length === 0 ? String(constant.data[0]) : `[${constant.data.join(' ')}]`;
    if (!node || ++nodes > MOST_NODES) return '?';
    const attributes = node.attribute.length > 0 ? `{${node.attribute.map(attributeText).sort().join()}}` : '';
    return `${operatorOf(node)}${attributes}(${node.input.map(text).join()})`;
  };
  return text(value);
}

/** The value that is reached by taking these inputs in turn, from `name` back; empty where there is none. */
export function inputAt(graph: AuditGraph, name: string, ...slots: number[]): string {
  return slots.reduce((value, slot) => graph.producers.get(value)?.input[slot] ?? '', name);
}

/** NaN unless the value is a constant of no axes. */
export function scalarAt(graph: AuditGraph, name: string, ...slots: number[]): number {
  const constant = graph.constant(inputAt(graph, name, ...slots));
  return constant?.dims.length === 0 ? Number(constant.data[0]) : NaN;
}
