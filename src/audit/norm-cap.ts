// Reads the norm bound's quantizer. Its last step gives zeros for any token whose codes' squares sum to more than the
// cap, which alone is the proof. The rest decides whether the model works, and must be unaltered too.
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { intAttribute, intsAttribute, operatorOf, stringAttribute } from '../onnx/nodes';
import { expression, inputAt, scalarAt } from './expressions';
import { isOperator, type AuditGraph } from './graph';
import { NotCovered, type Balls } from './sums';

const ALTERED = 'the graph that caps its activations’ norm is not the one that the proof is about';

/** How the sums of squares are taken. */
interface Tiling {
  /** With `$` for their operand. */
  text: string;
  /** The most inputs in a tile; null for one tile of a length that is not known. */
  size: number | null;
  /** The tile of each input, in the order in which the weights are stored. */
  tileOf(input: number): number;
}

/** Float32 adds up integers exactly below 2^24, and never brings a larger sum of squares below it. */
export function isExactCap(cap: number): boolean {
  return Number.isInteger(cap) && cap > 0 && cap < 2 ** 24;
}

/** The sums of a patch's squares: part of the quantizer, and not a layer. */
export function isPatchNorm(graph: AuditGraph, node: NodeProto): boolean {
  if (operatorOf(node) !== 'Conv' || graph.soleReader(node.output[0])?.opType !== 'ReduceMax') return false;
  const square = graph.producers.get(node.input[0]);
  const mask = isOperator(square, 'Mul') && square.input[0] === square.input[1] && graph.constant(node.input[1]);
  return !!mask && mask.data.every((value) => value === 0 || value === 1);
}

function geometryOf(conv: NodeProto, rank: number): string {
  const list = (name: string, length: number, usual: number): number[] =>
    intsAttribute(conv, name, new Array<number>(length).fill(usual));
  return [
    list('strides', rank, 1),
    list('dilations', rank, 1),
    list('pads', 2 * rank, 0),
    intAttribute(conv, 'group', 1),
    stringAttribute(conv, 'auto_pad', 'NOTSET'),
  ].join(';');
}

function patchTiling(
  graph: AuditGraph,
  sums: string,
  codes: string,
  product: NodeProto,
  weightDims: readonly number[],
  axes: string,
): Tiling | null {
  const conv = graph.producers.get(inputAt(graph, sums, 0));
  if (!conv || conv.input.length !== 2 || !isPatchNorm(graph, conv)) return null;
  const [{ dims, data }, rank] = [graph.stored(conv.input[1], 'mask'), weightDims.length - 2];
  const isAlike =
    dims.slice(1).join() === weightDims.slice(1).join() && geometryOf(conv, rank) === geometryOf(product, rank);
  const outer = expression(graph, sums, { conv: conv.output[0] }) + expression(graph, conv.input[0], { $: codes });
  if (!isAlike || outer !== `ReduceMax(conv,${axes})Mul($,$)`) return null;
  const [K, count] = [data.length / dims[0], dims[0] / intAttribute(product, 'group', 1)];
  const [tiles, sizes] = [new Int32Array(K).fill(-1), new Array<number>(Math.ceil(count)).fill(0)];
  for (let at = 0; at < count * K; at++) if (data[at]) sizes[(tiles[at % K] = Math.floor(at / K))]++;
  // Every input is in a tile, and in the same one in each group.
  if (tiles.includes(-1) || !data.every((value, at) => value === Number(tiles[at % K] === Math.floor(at / K) % count)))
    return null;
  return {
    text: expression(graph, sums, { $: codes }),
    size: sizes.reduce((a, b) => Math.max(a, b)),
    tileOf: (input) => tiles[input],
  };
}

function rowTiling(text: string, axis: number, K: number | null): Tiling | null {
  if (text === `ReduceSumSquare($,[${axis}])`) return { text, size: K, tileOf: () => 0 };
  const size = Number(/,\[\d+ (\d+)\]\)\)/.exec(text)?.[1]);
  if (K === null) return null;
  const [count, x] = [Math.ceil(K / size), axis === 0 ? 'Transpose($)' : '$'];
  const tiles = `Reshape(Pad(${x},[0 ${count * size - K}],0,[-1]),Concat{axis=0}(Shape{end=-1}(${x}),[${count} ${size}]))`;
  const largest = `ReduceMax(ReduceSumSquare{keepdims=0}(${tiles},[-1]),[-1])`;
  return text === (axis === 0 ? `Transpose(${largest})` : largest)
    ? { text, size, tileOf: (input) => Math.floor(input / size) }
    : null;
}

/** Integers within ±top, whatever `values` holds. */
export function codesText(values: string, top: number): string {
  return `Cast{to=1}(Clip(Cast{to=3}(${values}),${-top},${top}))`;
}

export interface NormCap extends Omit<Balls, 'tiles'> {
  top: number;
  tileOf: Tiling['tileOf'];
}

/** What the product sums over: an axis of K inputs, if that is known, or the patches of a convolution with this weight. */
export type Summed = { axis: number; K: number | null } | { conv: NodeProto; weightDims: readonly number[] };

/** Null where `operand` is not codes behind a check, times a scale. */
export function readNormCap(graph: AuditGraph, operand: string, summed: Summed): NormCap | null {
  const checked = inputAt(graph, operand, 0);
  if (!isOperator(graph.producers.get(operand), 'Mul') || !isOperator(graph.producers.get(checked), 'Where'))
    return null;
  const [codes, sums, scale] = [inputAt(graph, checked, 1), inputAt(graph, checked, 0, 0), inputAt(graph, operand, 1)];
  const [squares, top, aim] = [
    scalarAt(graph, checked, 0, 1),
    scalarAt(graph, codes, 0, 2),
    scalarAt(graph, scale, 1, 1),
  ];
  const axes = `[${
    'conv' in summed
      ? summed.weightDims
          .slice(1)
          .map((_, i) => i + 1)
          .join(' ')
      : summed.axis
  }]`;
  const tiling =
    'conv' in summed
      ? patchTiling(graph, sums, codes, summed.conv, summed.weightDims, axes)
      : rowTiling(expression(graph, sums, { $: codes }), summed.axis, summed.K);
  if (!tiling || !isExactCap(squares) || !(top > 0)) throw new NotCovered(ALTERED);

  const sumsOf = (value: string): string => tiling.text.replaceAll('$', () => value);
  const fits = (value: string): string => `LessOrEqual(${sumsOf(value)},${squares})`;
  const [x, nearest] = [inputAt(graph, scale, 0, 0, 0, 0), 'Round(Div(x,s))'];
  const steps = [
    [expression(graph, operand, { c: codes, s: scale }), `Mul(Where(${fits('c')},c,0),s)`],
    [expression(graph, codes, { x, s: scale }), codesText(`Where(${fits(nearest)},${nearest},Div(x,s))`, top)],
    [
      expression(graph, scale, { x }),
      `Max(Div(ReduceMax(Abs(x),${axes}),${top}),Div(Sqrt(${sumsOf('x')}),${aim}),${2 ** -100})`,
    ],
  ];
  // The scale leaves a margin for rounding: 1/12 for each input, and 3.5 deviations of their sum.
  const aimFor = (size: number): number =>
    Math.fround(Math.sqrt(Math.max(squares / 3, squares - size / 12 - 3.5 * Math.sqrt(squares / 3))));
  const isAimed = tiling.size === null ? aim <= aimFor(1) && aim >= aimFor(Infinity) : aim === aimFor(tiling.size);
  if (!isAimed || steps.some(([found, wanted]) => found !== wanted)) throw new NotCovered(ALTERED);
  return { squares, aim, top, tileOf: tiling.tileOf };
}
