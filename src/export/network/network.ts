// A model as the few kinds of step that the C and hls4ml writers start from, still in real numbers. Any other operator is refused.
import { InputError } from '../../base/errors';
import { sizeOf } from '../../base/tensor';
import type { Layer, Model } from '../../model/types';
import { constantsOf } from '../../model/weight-store';
import { graphOf, withFields } from '../../onnx/codec';
import type { NodeProto } from '../../onnx/generated/onnx_pb';
import { producersOf, variablesOf } from '../../onnx/graph';
import { floatAttribute, intAttribute, intsAttribute, operatorOf, stringAttribute } from '../../onnx/nodes';
import { assumedInputs, inferShapes } from '../../onnx/shapes/infer';
import { curveOf } from './curves';

/** Two spatial axes; a 1-D operator has a height of 1. */
export interface Window {
  channels: number;
  size: number[];
  outputs: number[];
  kernel: number[];
  strides: number[];
  dilations: number[];
  /** At the start of each axis. */
  pads: number[];
}

/** One value for each channel, where element i is in channel ⌊i / inner⌋ mod their number. */
export interface ByChannel {
  values: number[];
  inner: number;
}

export type Operation =
  | { kind: 'layer'; layer: Layer; window: Window | null }
  | { kind: 'affine'; gain: ByChannel; shift: ByChannel }
  | { kind: 'clamp'; low: number; high: number }
  | { kind: 'curve'; curve: (x: number) => number }
  | { kind: 'sum'; sign: number }
  /** The second input has one value for each `inner` of the first's. */
  | { kind: 'product'; inner: number }
  | { kind: 'max'; window: Window }
  | { kind: 'mean'; window: Window; countsPadding: boolean }
  | { kind: 'reshape' };

export type Step = Operation & { name: string; op: string; inputs: string[]; output: string };

export interface Network {
  input: string;
  /** The model's output, and the value that the program gives for it. */
  outputName: string;
  output: string;
  /** The last operator, where it is one that keeps the order of the classes and so is left to the caller. */
  omitted: 'Softmax' | 'LogSoftmax' | null;
  steps: Step[];
  /** For one sample. */
  dimsOf(name: string): number[];
}

const RESHAPES = /^(Reshape|Flatten|Squeeze|Unsqueeze|Identity|Dropout)$/;
const constant = (value: number): ByChannel => ({ values: [value], inner: 1 });

function windowOf(node: NodeProto, from: number[], to: number[], given: number[]): Window | null {
  const rank = from.length - 2;
  if (rank < 1 || rank > 2) return null;
  const [strides, dilations] = ['strides', 'dilations'].map((name) =>
    intsAttribute(
      node,
      name,
      given.map(() => 1),
    ),
  );
  const auto = stringAttribute(node, 'auto_pad', 'NOTSET');
  const pads = given.map((kernel, i) => {
    const total = Math.max(0, (to[i + 2] - 1) * strides[i] + (kernel - 1) * dilations[i] + 1 - from[i + 2]);
    return auto === 'SAME_UPPER'
      ? Math.floor(total / 2)
      : auto === 'SAME_LOWER'
        ? Math.ceil(total / 2)
        : (intsAttribute(node, 'pads')[i] ?? 0);
  });
  const both = (values: number[], usual = 1): number[] => [usual, ...values].slice(-2);
  return {
    channels: from[1],
    size: both(from.slice(2)),
    outputs: both(to.slice(2)),
    kernel: both(given),
    strides: both(strides),
    dilations: both(dilations),
    pads: both(pads, 0),
  };
}

/** Refuses with an `InputError` that names the operator. `dims` is the input's shape for one sample, where the file leaves it open. */
export function networkOf(model: Model, dims?: readonly number[]): Network {
  const graph = graphOf(model.proto);
  if (graph.input.length !== 1 || graph.output.length !== 1 || model.inputs[0].type !== 'float32') {
    throw new InputError('it is for networks with one float input and one output');
  }
  const [[{ name: input }], [{ name: outputName }]] = [graph.input, graph.output];
  const given = dims ? { dims: [...dims] } : assumedInputs(graph).get(input);
  const shapes = inferShapes(graph, (name) => (name === input ? given : undefined));
  const [producers, variables, stored] = [producersOf(graph), variablesOf(graph), constantsOf(model)];
  const layers = new Map(model.layers.map((layer) => [graph.node[layer.nodeIndex], layer]));
  const dimsOf = (name: string): number[] => shapes.of(name)?.dims ?? [];

  /** A constant that varies along one axis of `dims` at most. */
  function byChannel(name: string, along: number[], axis?: number): ByChannel | null {
    const tensor = stored(name);
    const varying = tensor ? [...tensor.dims.keys()].filter((i) => tensor.dims[i] > 1) : [];
    if (!tensor || varying.length > 1) return null;
    const values = Array.from<number | bigint, number>(tensor.data, Number);
    return {
      values,
      inner: values.length > 1 ? sizeOf(along.slice((axis ?? along.length - tensor.dims.length + varying[0]) + 1)) : 1,
    };
  }

  function arithmetic({ opType, input: operands }: NodeProto, from: number[], to: number[]): Operation | null {
    if (operands.every((name) => variables.has(name))) {
      const [a, b] = operands.map(dimsOf);
      if (a.join() !== to.join()) return null;
      const isSpread =
        b.length === a.length && b.slice(0, 2).join() === a.slice(0, 2).join() && sizeOf(b.slice(2)) === 1;
      if (opType === 'Mul')
        return b.join() === a.join() || isSpread ? { kind: 'product', inner: sizeOf(a) / sizeOf(b) } : null;
      return opType !== 'Div' && b.join() === a.join() ? { kind: 'sum', sign: opType === 'Sub' ? -1 : 1 } : null;
    }
    const isFirst = variables.has(operands[0]);
    const other = sizeOf(from) === sizeOf(to) ? byChannel(operands[Number(isFirst)], to) : null;
    const mapped = (change: (value: number) => number): ByChannel => ({
      ...(other as ByChannel),
      values: other?.values.map(change) ?? [],
    });
    if (!other || (opType === 'Div' && !isFirst)) return null;
    if (opType === 'Mul' || opType === 'Div')
      return { kind: 'affine', gain: opType === 'Mul' ? other : mapped((value) => 1 / value), shift: constant(0) };
    return {
      kind: 'affine',
      gain: constant(opType === 'Sub' && !isFirst ? -1 : 1),
      shift: opType === 'Sub' && isFirst ? mapped((value) => -value) : other,
    };
  }

  function operationOf(node: NodeProto, from: number[], to: number[]): Operation | null {
    const [op, layer, curve] = [operatorOf(node), layers.get(node), curveOf(node)];
    if (layer && layer.op !== 'Gather' && !layer.transposedInput) {
      const window = layer.conv ? windowOf(node, from, to, layer.conv.kernel) : null;
      return layer.conv && !window ? null : { kind: 'layer', layer, window };
    }
    if (curve) return { kind: 'curve', curve };
    if (RESHAPES.test(op)) return { kind: 'reshape' };
    if (/^(Add|Sub|Mul|Div)$/.test(op)) return arithmetic(node, from, to);
    if (op === 'Relu') return { kind: 'clamp', low: 0, high: Infinity };
    if (op === 'Clip') {
      const [low, high] = [-Infinity, Infinity].map((usual, i) =>
        node.input[i + 1] ? Number(stored(node.input[i + 1])?.data[0]) : usual,
      );
      return low <= high ? { kind: 'clamp', low, high } : null;
    }
    if (op === 'BatchNormalization') {
      const [gain, shift, mean, variance] = node.input.slice(1).map((name) => byChannel(name, from, 1));
      if (!gain || !shift || !mean || !variance) return null;
      const values = gain.values.map(
        (value, c) => value / Math.sqrt(variance.values[c] + floatAttribute(node, 'epsilon', 1e-5)),
      );
      return {
        kind: 'affine',
        gain: { ...gain, values },
        shift: { ...shift, values: shift.values.map((value, c) => value - mean.values[c] * values[c]) },
      };
    }
    const axes =
      op === 'ReduceMean'
        ? (shapes.of(node.input[1])?.values ?? []).map((axis) => (axis + from.length) % from.length)
        : [];
    const isGlobal =
      op.startsWith('Global') || (axes.length > 0 && axes.toSorted().join() === [...from.keys()].slice(2).join());
    if (!/^(Global)?(Max|Average)Pool$/.test(op) && !isGlobal) return null;
    const window = isGlobal
      ? windowOf(
          node,
          from,
          from.map(() => 1),
          from.slice(2),
        )
      : windowOf(node, from, to, intsAttribute(node, 'kernel_shape'));
    const countsPadding = intAttribute(node, 'count_include_pad', 0) !== 0;
    // The runtime adds a window's values in 32 bits.
    if (
      !window ||
      op.includes('Lp') ||
      sizeOf(window.kernel) > 2 ** 16 ||
      (countsPadding && intAttribute(node, 'ceil_mode', 0))
    )
      return null;
    return op.includes('Max') ? { kind: 'max', window } : { kind: 'mean', window, countsPadding };
  }

  const last = producers.get(outputName);
  const omitted =
    last && /^(Log)?Softmax$/.test(operatorOf(last)) && dimsOf(outputName).length === 2
      ? (last.opType as Network['omitted'])
      : null;
  const output = omitted ? (last as NodeProto).input[0] : outputName;
  if (given?.dims[0] !== 1) throw new InputError('it needs an input of a known shape, with a batch of one');
  const operandsOf = (node: NodeProto): string[] =>
    (RESHAPES.test(node.opType) ? node.input.slice(0, 1) : node.input).filter((name) => variables.has(name));
  const needed = new Set([output]);
  for (const node of graph.node.toReversed())
    if (node.output.some((name) => needed.has(name))) operandsOf(node).forEach((name) => needed.add(name));

  const steps = graph.node
    .filter((node) => node.output.some((name) => needed.has(name)))
    .map((node): Step => {
      // The larger of two factors comes first.
      const isProduct = node.opType === 'Mul' && operandsOf(node).length > 1;
      const inputs = operandsOf(node).toSorted((a, b) => (isProduct ? sizeOf(dimsOf(b)) - sizeOf(dimsOf(a)) : 0));
      const isKnown = shapes.of(node.output[0]) && !node.output.slice(1).some((name) => needed.has(name));
      const operation =
        isKnown &&
        operationOf(isProduct ? withFields(node, { input: inputs }) : node, dimsOf(inputs[0]), dimsOf(node.output[0]));
      if (!operation) throw new InputError(`it has no ${operatorOf(node)} such as "${node.name}"`);
      return { ...operation, name: node.name, op: operatorOf(node), inputs, output: node.output[0] };
    });
  return { input, outputName, output, omitted, steps, dimsOf };
}
