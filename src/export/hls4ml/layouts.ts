// How hls4ml holds each value of a network. A step that it cannot take, or would compute wrongly, is refused by name.
import { InputError } from '../../base/errors';
import { sizeOf } from '../../base/tensor';
import type { ByChannel, Network, Step, Window } from '../network/network';

/** For one sample: [size] for a vector, or [height, width, channels]. A reshape leaves it as it is. */
export type Layout = number[];

const CURVES = new Set(['LeakyRelu', 'Sigmoid', 'Tanh']);

export const channelsIn = (layout: Layout): number => layout[layout.length - 1];
export const pixelsIn = (layout: Layout): number => sizeOf(layout.slice(0, -1));
export const layoutUnder = ({ size, channels }: Window): Layout => [...size, channels];

/** Whether its elements are in another order than in the source model. */
export const isReordered = (layout: Layout): boolean => channelsIn(layout) > 1 && pixelsIn(layout) > 1;

/** A constant's value for each channel; null where it differs between a channel's pixels. */
export function channelValues({ values, inner }: ByChannel, layout: Layout): number[] | null {
  const pixels = pixelsIn(layout);
  if (values.length > 1 && inner % pixels !== 0) return null;
  return Array.from({ length: channelsIn(layout) }, (_, c) => values[Math.floor((c * pixels) / inner) % values.length]);
}

function tiles({ size, outputs, kernel, strides, pads }: Window): boolean {
  return kernel.every(
    (length, i) =>
      pads[i] === 0 && outputs[i] === Math.floor(size[i] / length) && (strides[i] === length || outputs[i] === 1),
  );
}

/** The layout of a step's result, or what hls4ml lacks for it. */
function layoutAfter(step: Step, [from, other]: Layout[], dims: number[]): Layout | string {
  const window = 'window' in step ? step.window : null;
  if (window) {
    const under = layoutUnder(window);
    if (window.dilations.some((dilation) => dilation > 1)) return `dilated ${step.op}`;
    if (under.join() !== from.join() && [under, from].some(isReordered))
      return `${step.op} over values that a reshape moved between channels`;
    if (step.kind !== 'layer')
      return tiles(window) ? [...window.outputs, window.channels] : `${step.op} with padding, gaps or overlaps`;
    const { groups, outputs } = step.layer;
    const isDepthwise = groups === window.channels && groups === outputs;
    return groups === 1 || isDepthwise ? [...window.outputs, outputs] : 'Conv in groups of several channels';
  }
  switch (step.kind) {
    case 'layer':
      return sizeOf(dims) === step.layer.inputs ? [step.layer.outputs] : `${step.op} over several rows of a sample`;
    case 'affine':
      return [step.gain, step.shift].every((constant) => channelValues(constant, from))
        ? from
        : `${step.op} whose constant differs between a channel’s pixels`;
    case 'sum':
      return from.join() === other.join() ? from : `${step.op} of values that were reshaped differently`;
    case 'product':
      return 'Mul of two activations';
    case 'curve':
      return CURVES.has(step.op) ? from : step.op;
    default:
      return from;
  }
}

/** Throws an `InputError` that names the step. */
export function layoutsOf({ input, steps, dimsOf }: Network): Map<string, Layout> {
  const [, channels, ...size] = dimsOf(input);
  const isImage = [1, 2].includes(size.length) && steps.some((step) => 'window' in step && step.window);
  const layouts = new Map([[input, isImage ? [...[1, ...size].slice(-2), channels] : [sizeOf(dimsOf(input))]]]);
  for (const step of steps) {
    const operands = step.inputs.map((name) => layouts.get(name) as Layout);
    const layout = layoutAfter(step, operands, dimsOf(step.inputs[0]));
    if (typeof layout === 'string') throw new InputError(`it has no ${layout} such as "${step.name}"`);
    layouts.set(step.output, layout);
  }
  return layouts;
}
