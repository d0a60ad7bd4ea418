// The shape of each value of a graph for one sample, without running it.
import { memo } from '../../base/collections';
import { sizeOf, MAX_RANK } from '../../base/tensor';
import { constantResolver } from '../constants';
import type { GraphProto, NodeProto, ValueInfoProto } from '../generated/onnx_pb';
import { findAttribute, subgraphsOf } from '../nodes';
import { DataType } from '../tensors';
import { ELEMENTWISE_RULES } from './elementwise';
import { filled, MOST_VALUES, type Known, type Rule } from './known';
import { MOVE_RULES } from './moves';
import { PRODUCT_RULES, SUM_RULES } from './sums';

/** The sizes that stand for those which a file leaves open. */
const [TOKENS, PIXELS, COLOURS] = [128, 224, 3];

const RULES = new Map<string, Rule>(Object.entries({ ...ELEMENTWISE_RULES, ...MOVE_RULES, ...SUM_RULES }));
const PRODUCTS = new Map(Object.entries(PRODUCT_RULES));

function declared({ type }: ValueInfoProto): (number | string)[] | undefined {
  return type?.tensorType?.shape?.dim.map(({ value }) =>
    value.case === 'dimValue' && value.value >= 0 ? Number(value.value) : value.case === 'dimParam' ? value.value : '',
  );
}

function assumedSize(input: string, symbol: string, axis: number, rank: number): number {
  if (axis === 0 && (rank > 1 || /batch|^n?$/i.test(symbol)) && !/seq|len|time/i.test(symbol)) return 1;
  if (/batch/i.test(symbol)) return 1;
  if (/^past/.test(input)) return 0;
  return rank < 4 ? TOKENS : axis === 1 && !/height/i.test(symbol) ? COLOURS : PIXELS;
}

/** One sample, with an empty key-value cache. An input of no declared rank is left out. */
export function assumedInputs({ input, initializer }: GraphProto): Map<string, Known> {
  const stored = new Set(initializer.map(({ name }) => name));
  const symbols = new Map<string, number>();
  const entries = input.flatMap((value): [string, Known][] => {
    const { name, type } = value;
    const dims = declared(value)?.map((dim, axis, { length }) => {
      if (typeof dim === 'number') return dim;
      const size = assumedSize(name, dim, axis, length);
      return dim === '' || size === 0 ? size : memo(symbols, dim, () => size);
    });
    const isCacheSwitch = type?.tensorType?.elemType === DataType.BOOL && name.startsWith('use_cache');
    return dims && !stored.has(name) ? [[name, filled(dims, isCacheSwitch ? 0 : undefined)]] : [];
  });
  return new Map(entries);
}

export interface Shapes {
  /** Looks in the enclosing graphs too. */
  of(name: string): Known | undefined;
  /** The multiply-accumulates of each product whose operands' shapes are known. */
  counts: Map<NodeProto, number>;
  /** For a node with subgraphs, those that may run. */
  bodies: Map<NodeProto, [GraphProto, Shapes][]>;
}

function isSound({ dims, values }: Known): boolean {
  const fits = dims.length <= MAX_RANK && dims.every((dim) => Number.isSafeInteger(dim) && dim >= 0);
  return fits && (!values || values.length <= MOST_VALUES);
}

function runningBodies(node: NodeProto, condition: Known | undefined): GraphProto[] {
  const taken = node.opType === 'If' && condition?.values;
  const branch = taken && findAttribute(node, taken[0] ? 'then_branch' : 'else_branch')?.g;
  return branch ? [branch] : subgraphsOf(node);
}

/** For a sorted graph. `outer` knows its inputs. A value that follows from an operator with no rule stays unknown. */
export function inferShapes(graph: GraphProto, outer: Shapes['of']): Shapes {
  const known = new Map<string, Known>();
  const shapes: Shapes = { of: (name) => known.get(name) ?? outer(name), counts: new Map(), bodies: new Map() };
  const constant = constantResolver(graph);
  const stored = (name: string, dims: number[]): Known => {
    const data = sizeOf(dims) <= MOST_VALUES ? constant(name)?.data : undefined;
    return { dims, values: data && Array.from<number | bigint, number>(data, Number) };
  };

  function outputsOf(node: NodeProto): Known | (Known | undefined)[] {
    const inputs = node.input.map(shapes.of) as Known[];
    if (subgraphsOf(node).length > 0) {
      const bodies = runningBodies(node, inputs[0]).map((body): [GraphProto, Shapes] => [
        body,
        inferShapes(body, shapes.of),
      ]);
      shapes.bodies.set(node, bodies);
      const [[{ output }, first]] = bodies;
      const isSure = bodies.length === 1;
      return (node.opType === 'If' ? output : [])
        .map(({ name }) => first.of(name))
        .map((each) => (isSure ? each : each && { dims: each.dims }));
    }
    if (node.opType === 'Constant') {
      const [name] = node.output;
      return stored(name, node.attribute[0].t?.dims.map(Number) ?? [...(constant(name)?.dims ?? [NaN])]);
    }
    const product = PRODUCTS.get(node.opType);
    if (!product) return RULES.get(node.opType)?.(inputs, node) ?? [];
    const [outputs, count] = product(inputs, node);
    if (Number.isFinite(count) && count >= 0) shapes.counts.set(node, count);
    return outputs;
  }

  for (const { name, dims } of graph.initializer) known.set(name, stored(name, dims.map(Number)));
  for (const node of graph.node) {
    try {
      [outputsOf(node)].flat().forEach((each, i) => each && isSound(each) && known.set(node.output[i], each));
    } catch (error) {
      // An input that the rule needs is unknown.
      if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
    }
  }
  return shapes;
}
