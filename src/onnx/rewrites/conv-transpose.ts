import { floatTensor, sizeOf, type FloatTensor } from '../../base/tensor';
import type { GraphBuilder } from '../builder';
import type { ConstantResolver } from '../constants';
import type { NodeProto } from '../generated/onnx_pb';
import { intAttribute, intsAttribute, makeNode, stringAttribute } from '../nodes';
import { int64Vector } from '../tensors';

const TO_THE_END = 2 ** 31 - 1;
/** Strides and dilations pad the phases with zeros. Beyond both of these, the node is left as it is. */
const MAX_GROWTH = 16;
const HARMLESS_VALUES = 2 ** 16;

/** One spatial axis. Before cropping, the output has `stride` cells for each input cell, and `excess` more. */
interface Axis {
  kernel: number;
  stride: number;
  dilation: number;
  excess: number;
  /** The cells cropped at the start and at the end. */
  crop: [number, number];
  /** The kernel and dilation of the convolution that computes one phase. */
  taps: number;
  spacing: number;
}

function axesOf(node: NodeProto, kernels: readonly number[]): Axis[] {
  const mode = stringAttribute(node, 'auto_pad', '');
  return kernels.map((kernel, i) => {
    const read = (name: string, fallback: number, at = i): number => intsAttribute(node, name).at(at) ?? fallback;
    const [stride, dilation] = [read('strides', 1), read('dilations', 1)];
    const span = (kernel - 1) * dilation + 1;
    const excess = span + read('output_padding', 0) - stride;
    const halves: Axis['crop'] = [Math.floor(Math.max(0, excess) / 2), Math.ceil(Math.max(0, excess) / 2)];
    let crop: Axis['crop'] = [read('pads', 0), read('pads', 0, i + kernels.length)];
    if (mode.startsWith('SAME')) crop = mode === 'SAME_UPPER' ? halves : [halves[1], halves[0]];
    const [taps, spacing] = stride === 1 ? [kernel, dilation] : [Math.ceil(span / stride), 1];
    return { kernel, stride, dilation, excess, crop, taps, spacing };
  });
}

function isAffordable(node: NodeProto, { dims, data }: FloatTensor, axes: Axis[]): boolean {
  const values = dims[0] * dims[1] * sizeOf(axes.map(({ stride, taps }) => stride * taps));
  const areSmall = node.attribute.every(({ ints }) => ints.every((size) => Math.abs(Number(size)) < TO_THE_END));
  return areSmall && data.length > 0 && values <= Math.max(HARMLESS_VALUES, MAX_GROWTH * data.length);
}

/** For each phase and each of its taps, the place in the transposed kernel that it takes, or -1 for a zero. */
function tapSources(axes: Axis[]): number[][] {
  let phases = [[0]];
  for (const { kernel, stride, dilation, taps, spacing } of axes) {
    phases = phases.flatMap((outer) =>
      Array.from({ length: stride }, (_, phase) =>
        outer.flatMap((start) =>
          Array.from({ length: taps }, (_, tap) => {
            const place = ((taps - 1 - tap) * spacing * stride + phase) / dilation;
            return start >= 0 && Number.isInteger(place) && place < kernel ? start * kernel + place : -1;
          }),
        ),
      ),
    );
  }
  return phases;
}

/** From [inputs, outputs / groups, ...kernel] to [outputs · phases, inputs / groups, ...taps]. */
function phaseWeights({ data, dims }: FloatTensor, groups: number, axes: Axis[]): FloatTensor {
  const [inputs, outputs, volume] = [dims[0] / groups, dims[1], sizeOf(dims.slice(2))];
  const phases = tapSources(axes);
  const shape = [groups * outputs * phases.length, inputs, ...axes.map(({ taps }) => taps)];
  const result = new Float32Array(sizeOf(shape));
  for (let channel = 0, at = 0; channel < groups * outputs; channel++) {
    for (const sources of phases) {
      for (let input = 0; input < inputs; input++) {
        const kernel = ((Math.floor(channel / outputs) * inputs + input) * outputs + (channel % outputs)) * volume;
        for (const source of sources) result[at++] = source < 0 ? 0 : data[kernel + source];
      }
    }
  }
  return floatTensor(result, shape);
}

/** From [batch, channels · phases, ...cells] to [batch, channels, ...cells · strides]. */
function interleave(builder: GraphBuilder, value: string, channels: number, strides: number[]): string {
  const node = (op: string, inputs: string[], attributes = {}): string => builder.node(op, inputs, attributes, value);
  const ints = (values: number[]): string => builder.constant(`${value}_shape`, int64Vector(values));
  const reshape = (x: string, head: number[], tail: string): string =>
    node('Reshape', [x, node('Concat', [ints(head), tail], { axis: 0 })]);
  const cells = node('Shape', [value], { start: 2 });
  const perm = [0, 1, ...strides.flatMap((_, i) => [2 + strides.length + i, 2 + i])];
  const woven = node('Transpose', [reshape(value, [0, channels, ...strides], cells)], { perm });
  return reshape(woven, [0, channels], node('Mul', [cells, ints(strides)]));
}

/** The starts and ends of an output whose size is given: its margins depend on the input's size. */
function boundsForSize(builder: GraphBuilder, source: NodeProto, axes: Axis[], size: number[]): string[] {
  const hint = `${source.name}_crop`;
  const apply = (op: string, x: string, values: number[]): string =>
    builder.node(op, [x, builder.constant(hint, int64Vector(values))], {}, hint);
  const strides = axes.map(({ stride }) => stride);
  const spare = axes.map(({ excess }, i) => excess - size[i]);
  const cells = builder.node('Shape', [source.input[0]], { start: 2 }, hint);
  const margin = apply('Max', apply('Add', apply('Mul', cells, strides), spare), [0]);
  const roundsUp = stringAttribute(source, 'auto_pad', '') !== 'SAME_UPPER';
  const starts = apply('Div', apply('Add', margin, [Number(roundsUp)]), [2]);
  return [starts, apply('Add', starts, size)];
}

/**
 * Replaces a ConvTranspose with one Conv that has a channel for each phase of the stride, and a shuffle. Every output
 * is then one whole dot product of that Conv, so an accumulator bound on the Conv covers all of the layer's sums.
 */
export function rewriteConvTranspose(builder: GraphBuilder, node: NodeProto, constant: ConstantResolver): void {
  const [x, weightName, biasName] = node.input;
  const [weight, bias] = [constant(weightName), biasName ? constant(biasName) : undefined];
  if (weight?.type !== 'float32' || weight.dims.length < 3 || bias === null) return;
  const group = intAttribute(node, 'group', 1);
  const axes = axesOf(node, weight.dims.slice(2));
  const valid = axes.every(({ stride, dilation, crop }) => stride > 0 && dilation > 0 && Math.min(...crop) >= 0);
  const channels = weight.dims[1] * group;
  if (!valid || group < 1 || weight.dims[0] % group !== 0 || (bias && bias.data.length !== channels)) return;

  const size = intsAttribute(node, 'output_shape').slice(-axes.length);
  if (!isAffordable(node, weight, axes) || (size.length > 0 && size.length < axes.length)) return;
  const strides = axes.map(({ stride }) => stride);
  // A given size may reach up to a stride beyond the last cell that an input touches.
  const overhang = axes.map(({ excess, crop, stride }) => (size.length > 0 ? excess + stride - 1 : excess - crop[1]));
  const padding = overhang.map((cells, i) => Math.max(0, Math.ceil(cells / strides[i])));
  const inputs = [x, builder.constant(`${weightName}_phases`, phaseWeights(weight, group, axes))];
  if (bias) {
    const phases = sizeOf(strides);
    const data = Float32Array.from({ length: channels * phases }, (_, i) => Number(bias.data[Math.floor(i / phases)]));
    inputs.push(builder.constant(`${biasName}_phases`, floatTensor(data, [data.length])));
  }
  const product = builder.uniqueName(`${node.name}_phases`);
  const pads = [...axes.map(({ taps, spacing }) => (taps - 1) * spacing), ...padding];
  const dilations = axes.map(({ spacing }) => spacing);
  const ints = (values: number[]): string => builder.constant(`${node.name}_crop`, int64Vector(values));
  const bounds =
    size.length > 0
      ? boundsForSize(builder, node, axes, size)
      : [
          axes.map(({ crop }) => crop[0]),
          overhang.map((cells, i) => cells - padding[i] * strides[i] || TO_THE_END),
        ].map(ints);
  const slice = [interleave(builder, product, channels, strides), ...bounds, ints(axes.map((_, i) => i + 2))];
  builder.replace(
    node,
    makeNode('Conv', inputs, [product], { group, pads, dilations }, node.name),
    makeNode('Slice', slice, node.output, {}, builder.uniqueName(`${node.name}_crop`)),
  );
}

/** Why `rewriteConvTranspose` left a node as it was. */
export function whyNotRewritten(node: NodeProto, constant: ConstantResolver): string {
  const weight = constant(node.input[1]);
  const axes = weight?.type === 'float32' && weight.dims.length >= 3 ? axesOf(node, weight.dims.slice(2)) : null;
  if (
    weight?.type === 'float32' &&
    weight.data.length > 0 &&
    axes?.every(({ stride }) => stride > 0) &&
    !isAffordable(node, weight, axes)
  ) {
    return `its strides and dilations would make its weights over ${MAX_GROWTH} times as many, written as one convolution for each phase`;
  }
  return 'its weight and bias are not stored float constants of a valid shape for its strides';
}
