import { InputError } from '../../base/errors';
import { sizeOf, type Tensor } from '../../base/tensor';
import type { Model } from '../../model/types';
import { castFinite } from '../arrays';
import { shapeText } from '../messages';
import type { DataOptions } from '../options';
import { allocate, notesOn, planOf, resolvedBy, tensorOf, writeSample, type PicturePlan, type Range } from './convert';
import {
  fixedSize,
  geometryOf,
  readingsOf,
  squareOf,
  stridesOf,
  targetOf,
  type Geometry,
  type Target,
} from './geometry';

/** Enough images to tell a layout by. */
const PROBED_IMAGES = 16;

function hasInputShape({ dims }: Tensor, { input }: Target): boolean {
  const wanted = input.dims ?? [];
  return dims.length === wanted.length && dims.every((dim, i) => i === 0 || dim === (fixedSize(wanted[i]) ?? dim));
}

/** The ways in which a sample of these dimensions can be an image. */
function candidatesFor(dims: readonly number[], target: Target, { imageSize }: DataOptions): Geometry[] {
  if (dims.length === 3) return readingsOf(dims);
  if (dims.length === 2) return [{ height: dims[0], width: dims[1], channels: 1, layout: target.layout }];
  if (dims.length !== 1) return [];
  const [height, width] = imageSize ?? [target.height ?? 0, target.width ?? 0];
  const channels = dims[0] / (height * width);
  const shape = channels === 1 || channels === 3 ? { height, width, channels } : squareOf(dims[0]);
  if (!shape) return [];
  const layouts = shape.channels === 1 ? [target.layout] : (['nchw', 'nhwc'] as const);
  return layouts.map((layout) => ({ ...shape, layout }));
}

/** The squared steps between neighbouring pixels: least under the reading in which neighbours correlate best. */
function roughness(data: Float32Array, geometry: Geometry): number {
  const { height, width, channels } = geometry;
  const stride = stridesOf(geometry);
  const size = height * width * channels;
  let sum = 0;
  for (let start = 0; start < Math.min(data.length, PROBED_IMAGES * size); start += size) {
    for (let c = 0; c < channels; c++) {
      for (let y = 1; y < height; y++) {
        for (let x = 1; x < width; x++) {
          const at = start + c * stride.c + y * stride.y + x * stride.x;
          sum += (data[at] - data[at - stride.x]) ** 2 + (data[at] - data[at - stride.y]) ** 2;
        }
      }
    }
  }
  return sum;
}

function rangeOf(data: Float32Array, type: Tensor['type']): Range {
  if (type === 'uint8') return 'bytes';
  if (data.some((value) => value < 0 || value > 255)) return 'ready';
  return data.some((value) => value > 1) ? 'bytes' : 'unit';
}

function changesValues({ pixelScale, mean, deviation, channelOrder }: PicturePlan): boolean {
  return channelOrder === 'bgr' || mean.some((m) => m !== 0) || [pixelScale, ...deviation].some((d) => d !== 1);
}

/**
 * Makes an array whose first axis counts images, or the rows of a table, ready for an image input. An array of the
 * input's own shape is taken to be ready, and changes only as far as the options ask.
 */
export function shapeImages(
  array: Tensor,
  model: Model,
  options: DataOptions,
  source: string,
): { pixels: Tensor; notes: string[]; resolved: DataOptions } {
  const target = targetOf(model, options, source);
  const [count, ...dims] = array.dims;
  const shapes = `${source} has shape ${shapeText(array.dims)}, but input "${target.input.name}" takes ${shapeText(target.input.dims)}`;
  if (sizeOf(array.dims) === 0) throw new InputError(`${source} is empty: its shape is ${shapeText(array.dims)}`);
  const exact = hasInputShape(array, target);
  const asked = options.dataLayout ?? (exact ? target.layout : null);
  const all = candidatesFor(dims, target, options);
  const candidates = all.filter(({ layout }) => (dims.length < 3 && all.length === 1) || layout === (asked ?? layout));
  if (candidates.length === 0) {
    if (exact && !options.dataLayout) return { pixels: array, notes: [], resolved: options };
    throw new InputError(all.length > 0 ? `${shapes}; the data's layout cannot be ${asked}` : shapes);
  }

  const data = castFinite(array, 'float32', source).data as Float32Array;
  const from = candidates.reduce((best, next) => (roughness(data, next) < roughness(data, best) ? next : best));
  const range = exact && !(model.preprocessing && array.type === 'uint8') ? 'ready' : rangeOf(data, array.type);
  const to = geometryOf(target, options, (range !== 'ready' && model.preprocessing?.size) || [from.height, from.width]);
  const sameSize = from.height === to.height && from.width === to.width;
  if (range === 'ready' && !options.imageSize && !(sameSize && from.channels === to.channels)) {
    // Such numbers were prepared for some other model, or are no pixels at all.
    throw new InputError(`${shapes}; its values are not raw pixels, so give the image size to convert it all the same`);
  }
  const plan = planOf(model, { ...to, target }, range, options, source);
  const resolved = { ...resolvedBy(plan, options), dataLayout: from.layout };
  if (exact && sameSize && from.layout === to.layout && !plan.resize && !changesValues(plan)) {
    return { pixels: array, notes: [], resolved };
  }

  const values = allocate(plan, count);
  const size = sizeOf(dims);
  for (let i = 0; i < count; i++)
    writeSample({ ...from, data: data.subarray(i * size, (i + 1) * size) }, plan, values, i);
  const notes = notesOn(plan, options, [from]);
  if (candidates.length > 1) {
    const order = from.layout === 'nhwc' ? 'height, width, channel' : 'channel, height, width';
    notes.push(`${source}: the values were read in ${order} order, in which neighbouring pixels agree best.`);
  }
  return { pixels: tensorOf(values, plan, count), notes, resolved };
}
