import { InputError } from '../../base/errors';
import type { Model } from '../../model/types';
import type { ValueSpec } from '../../onnx/types';
import { shapeText } from '../messages';
import type { DataOptions } from '../options';

export type Layout = 'nchw' | 'nhwc';
export type Size = [height: number, width: number];

export interface Geometry {
  height: number;
  width: number;
  channels: number;
  layout: Layout;
}

/** One image, whose samples `data` holds in the order of `layout`. */
export interface Picture extends Geometry {
  data: ArrayLike<number>;
}

/** What a model's input says of its images. */
export interface Target {
  input: ValueSpec;
  layout: Layout;
  channels: number;
  height: number | null;
  width: number | null;
}

/** A vector or matrix smaller than this square is taken for features. */
const MIN_SIDE = 8;
/** An output of more scores than this is not taken for classes. */
const MAX_CLASSES = 2 ** 20;

export function fixedSize(dim: number | string | null | undefined): number | null {
  return typeof dim === 'number' && dim > 0 ? dim : null;
}

export function stridesOf({ height, width, channels, layout }: Geometry): { y: number; x: number; c: number } {
  return layout === 'nchw' ? { y: width, x: 1, c: height * width } : { y: width * channels, x: channels, c: 1 };
}

/** The square image, grey or in colour, that has this many values. No count is both. */
export function squareOf(values: number): Omit<Geometry, 'layout'> | null {
  for (const channels of [1, 3]) {
    const side = Math.sqrt(values / channels);
    if (Number.isInteger(side) && side >= MIN_SIDE) return { height: side, width: side, channels };
  }
  return null;
}

/** The readings of one sample's three dimensions that give one channel or three, channels first before last. */
export function readingsOf<Dim extends number | null>(
  dims: readonly Dim[],
): { layout: Layout; channels: number; height: Dim; width: Dim }[] {
  const [a, b, c] = dims;
  return [
    ...(a === 1 || a === 3 ? [{ layout: 'nchw' as const, channels: Number(a), height: b, width: c }] : []),
    ...(c === 1 || c === 3 ? [{ layout: 'nhwc' as const, channels: Number(c), height: a, width: b }] : []),
  ];
}

function targetsOf({ inputs }: Model): Target[] {
  const [input] = inputs;
  if (inputs.length !== 1 || !input.dims || !/^(float|u?int8)/.test(input.type)) return [];
  const dims = input.dims.slice(1).map(fixedSize);
  if (dims.length === 3) {
    const readings = dims.every((dim) => dim === null) ? readingsOf([3, null, null]) : readingsOf(dims);
    return readings.map((reading) => ({ input, ...reading }));
  }
  const [first, second] = dims;
  const isSquare = dims.length === 1 || (dims.length === 2 && first === second);
  const square = isSquare && first ? squareOf(first * (second ?? 1)) : null;
  return square ? (['nchw', 'nhwc'] as const).map((layout) => ({ input, layout, ...square })) : [];
}

/** The model's only input, if its shape can hold an image: channels first or last, a square, or a flattened square. */
export function imageInput(model: Model): ValueSpec | null {
  return targetsOf(model)[0]?.input ?? null;
}

export function targetOf(model: Model, { layout, imageSize }: DataOptions, source: string): Target {
  const targets = targetsOf(model);
  const takes = model.inputs.map(({ name, dims }) => `"${name}" ${shapeText(dims)}`).join(', ');
  if (targets.length === 0) throw new InputError(`${source}: holds images, but ${model.name} takes ${takes}`);
  const target = targets.find((candidate) => candidate.layout === (layout ?? candidate.layout));
  if (!target) throw new InputError(`${source}: the layout ${layout} does not fit the input ${takes}`);
  if (imageSize && [target.height, target.width].some((side, axis) => side !== null && side !== imageSize[axis])) {
    throw new InputError(`${source}: the image size ${imageSize.join(' × ')} does not fit the input ${takes}`);
  }
  return target;
}

/** The model's own size comes first, then the user's, then `fallback`. */
export function geometryOf(target: Target, { imageSize }: DataOptions, fallback: Size): Geometry {
  const [height, width] = imageSize ?? fallback;
  const { channels, layout } = target;
  return { height: target.height ?? height, width: target.width ?? width, channels, layout };
}

/** How many scores a classifier gives; null for any other model, and where the file does not say. */
export function classCount({ outputs }: Model): number | null {
  const sizes = outputs[0]?.dims?.slice(1).filter((dim) => dim !== 1) ?? [];
  const count = sizes.length === 1 ? fixedSize(sizes[0]) : null;
  return count !== null && count <= MAX_CLASSES ? count : null;
}
