/** What the audit asks of a graph: constants, element types, and where a value comes from. */
import type { Tensor } from '../base/tensor';
import { withFields } from '../onnx/codec';
import { constantResolver, type ConstantResolver } from '../onnx/constants';
import type { GraphProto, NodeProto } from '../onnx/generated/onnx_pb';
import { MAX_TRACE_STEPS, producersOf, soleReaders, variablesOf } from '../onnx/graph';
import { findAttribute, intAttribute, operatorOf } from '../onnx/nodes';
import { DataType, dataTypeName, makeTensor, OTHER_FLOATS } from '../onnx/tensors';
import { NotCovered, type CodeRange } from './sums';

const MOVES = new Set(['Identity', 'Transpose', 'Reshape']);

export function isOperator(node: NodeProto | undefined, op: string): node is NodeProto {
  return node !== undefined && [op, `com.microsoft.${op}`].includes(operatorOf(node));
}

/** Whether a node only moves elements about, or changes their float type. */
export function isMove(node: NodeProto): boolean {
  if (operatorOf(node) === 'Cast') return [DataType.FLOAT, ...OTHER_FLOATS].includes(intAttribute(node, 'to', 0));
  return MOVES.has(operatorOf(node));
}

export function typeRange(dataType: number | undefined): CodeRange | null {
  const match = /^(u?)int(2|4|8|16)$/.exec(dataTypeName(dataType ?? 0));
  if (!match) return null;
  const count = 2 ** Number(match[2]);
  return match[1] ? { low: 0, high: count - 1 } : { low: -count / 2, high: count / 2 - 1 };
}

/** Counts one more step of a search through the graph. */
export function nextStep(steps: number): number {
  if (steps >= MAX_TRACE_STEPS) throw new NotCovered(`an operand passes through more than ${MAX_TRACE_STEPS} nodes`);
  return steps + 1;
}

export class AuditGraph {
  readonly producers: Map<string, NodeProto>;
  readonly constant: ConstantResolver;
  readonly variables: Set<string>;
  readonly soleReader: (name: string) => NodeProto | null;
  /** The element types that the graph states. */
  private readonly types: Map<string, number | undefined>;

  /** `graph` and `passed` are those of a `FlatGraph`. */
  constructor(
    private readonly graph: GraphProto,
    readonly passed: Map<string, string[]>,
  ) {
    this.producers = producersOf(graph);
    this.constant = constantResolver(graph);
    this.variables = variablesOf(graph);
    this.soleReader = soleReaders(graph);
    const literals = graph.node.filter((node) => operatorOf(node) === 'Constant');
    this.types = new Map([
      ...[...graph.valueInfo, ...graph.input].map(({ name, type }) => [name, type?.tensorType?.elemType] as const),
      ...graph.initializer.map(({ name, dataType }) => [name, dataType] as const),
      ...literals.map((node) => [node.output[0], findAttribute(node, 'value')?.t?.dataType] as const),
    ]);
  }

  /** The node behind a value, past those that `passes`; those nodes, in order; and the value that they start from. */
  trace(name: string, passes = isMove): { source: NodeProto | undefined; moves: NodeProto[]; origin: string } {
    const moves: NodeProto[] = [];
    let source = this.producers.get(name);
    for (let steps = 0; source && passes(source); steps = nextStep(steps)) {
      moves.unshift(source);
      source = this.producers.get(source.input[0]);
    }
    return { source, moves, origin: moves[0]?.input[0] ?? name };
  }

  stored(name: string, what: string): Tensor {
    const tensor = this.constant(name);
    if (!tensor) throw new NotCovered(`its ${what} is computed at run time, or has a type that cannot be read`);
    return tensor;
  }

  /** The element type of integer codes, where the graph states it or their producer decides it. */
  codeType(name: string, steps = 0): number | undefined {
    const typeOf = (earlier: string): number | undefined => this.codeType(earlier, nextStep(steps));
    const source = this.producers.get(name);
    if (!source) return this.types.get(name);
    if (operatorOf(source) === 'Cast') return intAttribute(source, 'to', 0);
    if (operatorOf(source) === 'DynamicQuantizeLinear') return DataType.UINT8;
    if (/^QLinear(Conv|MatMul)$/.test(source.opType)) return typeOf(source.input[7]);
    if (MOVES.has(operatorOf(source))) return typeOf(source.input[0]);
    if (source.opType !== 'QuantizeLinear') return this.types.get(name);
    return source.input[2] ? typeOf(source.input[2]) : intAttribute(source, 'output_dtype', 0) || DataType.UINT8;
  }

  /** What `moves` make of `tensor` when it stands in for the value that they start from. */
  move(tensor: Tensor, moves: NodeProto[]): Tensor {
    if (moves.length === 0) return tensor;
    const shapes = moves.flatMap(({ input }) => input.slice(1));
    const initializer = [
      makeTensor(moves[0].input[0], tensor),
      ...shapes.map((name) => makeTensor(name, this.stored(name, "weight's shape"))),
    ];
    const node = moves.map((step) => (step.opType === 'Cast' ? withFields(step, { opType: 'Identity' }) : step));
    const moved = constantResolver(withFields(this.graph, { node, initializer }))(node[node.length - 1].output[0]);
    if (!moved) throw new NotCovered('its weights are reshaped in a way that cannot be followed');
    return moved;
  }

  /** The codes that a Clip lets through, of those in `range`. */
  clip(node: NodeProto, { low, high }: CodeRange): CodeRange {
    const [min, max] = [node.input[1], node.input[2]].map((bound, i) =>
      bound ? Number(this.stored(bound, 'clipping bound').data[0]) : [low, high][i],
    );
    if (Number.isNaN(min) || Number.isNaN(max)) throw new NotCovered('a bound of its Clip is not a number');
    const clip = (code: number): number => Math.min(Math.max(code, min), max);
    return { low: clip(low), high: clip(high) };
  }
}
