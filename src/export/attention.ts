// Both of attention's products as products of integers that fit the accumulator. docs/methods.md describes them.
import { floatTensor } from '../base/tensor';
import { MOST_SQUARES } from '../methods/bounds/norm';
import { attentionProducts } from '../model/attention';
import type { AttentionRounding, KeyBalance } from '../model/types';
import { TINY_SCALE } from '../numerics/grid';
import type { GraphBuilder } from '../onnx/builder';
import { withFields } from '../onnx/codec';
import type { GraphProto, NodeProto } from '../onnx/generated/onnx_pb';
import { nodeAdder, type AddNode } from '../onnx/node-adder';
import { makeNode } from '../onnx/nodes';
import { DataType, tensorFrom } from '../onnx/tensors';
import { addNormCap, oneTile, throughCodes } from './inputs/norm-cap';

/** The margin for rounding is that of a head of this size, unless calibration saw the real one. */
const USUAL_HEAD = 128;

/** Queries and keys each get half of the register, by the norm bound. */
function scoreOperands(
  node: AddNode,
  [query, key]: string[],
  { bits, limit }: AttentionRounding,
  balance?: KeyBalance,
): string[] {
  let [q, k] = [query, key];
  if (balance) {
    const { dims, centres, scales } = balance;
    if (centres) k = node('Sub', [k, floatTensor(centres, [...dims, 1])]);
    k = node('Mul', [k, floatTensor(scales, [...dims, 1])]);
    q = node('Div', [q, floatTensor(scales, dims.toSpliced(-1, 0, 1))]);
  }
  const cap = {
    kind: 'norm',
    squares: Math.min(limit, MOST_SQUARES),
    tile: balance?.dims.at(-1) ?? USUAL_HEAD,
  } as const;
  return [q, k].map((x, slot) => addNormCap(node, x, oneTile(node, -1 - slot), cap, 2 ** (bits - 1) - 1));
}

/** The operands, and the scale of each row of their product. */
function mixingOperands(
  node: AddNode,
  [shares, values]: string[],
  { bits, limit }: AttentionRounding,
): [string[], string] {
  const top = Math.max(1, Math.min(2 ** (bits - 1) - 1, Math.round(Math.sqrt(limit / 8)) - 1));
  const [most, cap] = [2 ** bits - 1, Math.min(MOST_SQUARES, Math.floor(limit / top))];
  const steps = node('Max', [
    node('Div', [node('ReduceMax', [node('Abs', [values]), [-1]], { keepdims: 0 }), top]),
    TINY_SCALE,
  ]);
  const valueCodes = throughCodes(node, node('Round', [node('Div', [values, node('Unsqueeze', [steps, [-1]])])]), top);

  // Each value's scale goes into its share.
  const scaled = node('Mul', [shares, node('Unsqueeze', [steps, [-2]])]);
  const over = (op: string, room: number): string => node('Div', [node(op, [scaled, [-1]]), room - 1]);
  const scale = node('Max', [over('ReduceMax', most), over('ReduceSum', cap), TINY_SCALE]);
  // Differences of the rounded running sum: their total is that sum, so many small shares lose nothing to rounding.
  const running = node('Round', [node('CumSum', [node('Div', [scaled, scale]), tensorFrom('int64', [-1], [])])]);
  const before = node('Slice', [node('Pad', [running, [1, 0], 0, [-1]]), [0], [-1], [-1]]);
  const bytes = node('Cast', [node('Sub', [running, before])], { to: DataType.UINT8 });
  const codes = node('Cast', [node('Clip', [bytes, ...[0, most].map((end) => tensorFrom('uint8', [end], []))])], {
    to: DataType.FLOAT,
  });
  const checked = node('Where', [node('LessOrEqual', [node('ReduceSum', [codes, [-1]]), cap]), codes, 0]);
  return [[checked, valueCodes], scale];
}

function rounded(
  builder: GraphBuilder,
  product: NodeProto,
  isMixing: boolean,
  rounding: AttentionRounding,
): NodeProto[] {
  const node = nodeAdder(builder, product.name || product.output[0]);
  if (!isMixing)
    return [
      withFields(product, { input: scoreOperands(node, product.input, rounding, rounding.balances.get(product.name)) }),
    ];
  const [[input, scale], sums] = [
    mixingOperands(node, product.input, rounding),
    builder.uniqueName(`${product.name}_sums`),
  ];
  return [
    withFields(product, { input, output: [sums] }),
    makeNode('Mul', [sums, scale], product.output, {}, builder.uniqueName(`${product.name}_scaled`)),
  ];
}

/** `builder` started from `graph`. */
export function roundAttention(builder: GraphBuilder, graph: GraphProto, rounding: AttentionRounding): void {
  for (const { node, kind } of attentionProducts(graph))
    builder.replace(node, ...rounded(builder, node, kind === 'mixing', rounding));
}
