// Operators that add up or compare many elements for each one that they give.
import { sizeOf } from '../../base/tensor';
import type { NodeProto } from '../generated/onnx_pb';
import { CHANNELS_LAST, intAttribute, intsAttribute, stringAttribute } from '../nodes';
import { axisIn, broadcastDims, listOf, type Known, type Rule } from './known';

/** A product's output, and its count of multiply-accumulates. */
export type Product = (inputs: Known[], node: NodeProto) => [outputs: Known | Known[], count: number];

function windows(node: NodeProto, sizes: number[], kernel: number[]): number[] {
  const [strides, dilations, pads] = ['strides', 'dilations', 'pads'].map((name) => intsAttribute(node, name));
  const isSame = stringAttribute(node, 'auto_pad', '').startsWith('SAME');
  const round = intAttribute(node, 'ceil_mode', 0) ? Math.ceil : Math.floor;
  return sizes.map((size, i) => {
    const [stride, span] = [strides[i] ?? 1, (kernel[i] - 1) * (dilations[i] ?? 1) + 1];
    const padding = (pads[i] ?? 0) + (pads[i + sizes.length] ?? 0);
    if (node.opType !== 'ConvTranspose')
      return isSame ? Math.ceil(size / stride) : round((size + padding - span) / stride) + 1;
    return isSame
      ? size * stride
      : (size - 1) * stride + span - padding + (intsAttribute(node, 'output_padding')[i] ?? 0);
  });
}

/** The shape that a window of `kernel` makes of `x`, with the channels on the axis where the node has them. */
function windowed(node: NodeProto, x: number[], kernel: number[], channels?: number): number[] {
  return node.domain === CHANNELS_LAST
    ? [x[0], ...windows(node, x.slice(1, -1), kernel), channels ?? x[x.length - 1]]
    : [x[0], channels ?? x[1], ...windows(node, x.slice(2), kernel)];
}

const times = (dims: number[], terms: number): [Known, number] => [{ dims }, sizeOf(dims) * terms];

/** `slot` is the second operand's place among the inputs. */
const matMul =
  (slot: number): Product =>
  (inputs) => {
    const [a, b] = [inputs[0].dims, inputs[slot].dims];
    const batch = broadcastDims([a.slice(0, -2), b.slice(0, -2)]);
    return times([...batch, ...a.slice(-2, -1), ...(b.length > 1 ? b.slice(-1) : [])], a[a.length - 1]);
  };

const gemm =
  (slot: number): Product =>
  (inputs, node) => {
    const [a, b] = [inputs[0].dims, inputs[slot].dims];
    const [transA, transB] = ['transA', 'transB'].map((name) => Number(intAttribute(node, name, 0) !== 0));
    return times([a[transA], b[1 - transB]], a[1 - transA]);
  };

const conv =
  (slot: number): Product =>
  (inputs, node) => {
    const [x, w] = [inputs[0].dims, inputs[slot].dims];
    const kernel = node.domain === CHANNELS_LAST ? w.slice(1, -1) : w.slice(2);
    return times(windowed(node, x, kernel, w[0]), sizeOf(w.slice(1)));
  };

const recurrent: Product = ([x, w, r], node) => {
  const [[steps, batch], [directions, , hidden]] = [x.dims, r.dims];
  const state = { dims: [directions, batch, hidden] };
  const outputs = node.output.map((_, i) => (i === 0 ? { dims: [steps, ...state.dims] } : state));
  return [outputs, steps * batch * (sizeOf(w.dims) + sizeOf(r.dims))];
};

const einsum: Product = (inputs, node) => {
  const [operands, result] = stringAttribute(node, 'equation', '').replaceAll(' ', '').split('->');
  if (operands.includes('.')) throw new RangeError('an ellipsis');
  const sizes = new Map(
    operands.split(',').flatMap((letters, i) => [...letters].map((letter, axis) => [letter, inputs[i].dims[axis]])),
  );
  return [
    { dims: [...result].map((letter) => sizes.get(letter) ?? NaN) },
    inputs.length > 1 ? sizeOf([...sizes.values()]) : 0,
  ];
};

/** Fused attention over a query of [batch, tokens, width] or [batch, heads, tokens, width], with no cache. */
const attention: Product = ([query, key], node) => {
  if (node.domain === 'com.microsoft' && node.opType === 'Attention') {
    const [[batch, tokens], [inputs, outputs]] = [query.dims, key.dims];
    return [{ dims: [batch, tokens, outputs / 3] }, batch * tokens * outputs * (inputs + (2 * tokens) / 3)];
  }
  return times(query.dims, 2 * key.dims[key.dims.length - 2]);
};

export const PRODUCT_RULES: Record<string, Product> = {
  MatMul: matMul(1),
  MatMulInteger: matMul(1),
  MatMulIntegerToFloat: matMul(1),
  DynamicQuantizeMatMul: matMul(1),
  QLinearMatMul: matMul(3),
  MatMulNBits: ([{ dims }], node) => times(dims.with(-1, intAttribute(node, 'N', 0)), intAttribute(node, 'K', 0)),
  Gemm: gemm(1),
  QGemm: gemm(3),
  Conv: conv(1),
  ConvInteger: conv(1),
  QLinearConv: conv(3),
  ConvTranspose: ([{ dims: x }, { dims: w }], node) => [
    { dims: [x[0], w[1] * intAttribute(node, 'group', 1), ...windows(node, x.slice(2), w.slice(2))] },
    sizeOf(x) * sizeOf(w.slice(1)),
  ],
  LSTM: recurrent,
  GRU: recurrent,
  RNN: recurrent,
  Einsum: einsum,
  Attention: attention,
  MultiHeadAttention: attention,
  GroupQueryAttention: attention,
};

const reduce: Rule = (inputs, node) => {
  const [{ dims, values }] = inputs;
  const given = node.opType.startsWith('Arg') ? [intAttribute(node, 'axis', 0)] : listOf(inputs, node, 1, 'axes');
  const axes = given.length > 0 ? given.map((axis) => axisIn(dims.length, axis)) : [...dims.keys()];
  const kept = intAttribute(node, 'keepdims', 1) ? [1] : [];
  const product = node.opType === 'ReduceProd' && values && dims.length === 1 ? [sizeOf(values)] : undefined;
  return { dims: dims.flatMap((dim, axis) => (axes.includes(axis) ? kept : dim)), values: product };
};

const pool: Rule = ([{ dims }], node) =>
  node.output.map(() => ({ dims: windowed(node, dims, intsAttribute(node, 'kernel_shape')) }));

const globalPool: Rule = ([{ dims }]) => ({ dims: dims.map((dim, axis) => (axis < 2 ? dim : 1)) });

const REDUCTIONS = ['L1', 'L2', 'LogSum', 'LogSumExp', 'Max', 'Mean', 'Min', 'Prod', 'Sum', 'SumSquare'];

export const SUM_RULES: Record<string, Rule> = {
  ...Object.fromEntries(REDUCTIONS.map((name) => [`Reduce${name}`, reduce])),
  ArgMax: reduce,
  ArgMin: reduce,
  MaxPool: pool,
  AveragePool: pool,
  LpPool: pool,
  QLinearAveragePool: pool,
  GlobalAveragePool: globalPool,
  GlobalMaxPool: globalPool,
  QLinearGlobalAveragePool: globalPool,
};
