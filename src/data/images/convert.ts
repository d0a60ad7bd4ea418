import { InputError } from '../../base/errors';
import { baseName } from '../../base/paths';
import { floatTensor, type Tensor } from '../../base/tensor';
import type { Model, Preprocessing } from '../../model/types';
import { castFinite } from '../arrays';
import { optionName, type DataOptions } from '../options';
import { classCount, stridesOf, type Geometry, type Picture, type Target } from './geometry';
import { resize, type Resampling } from './resize';
import { inChannelOrder, scaleText, SCALINGS, UNSCALED, type Scaling } from './scaling';

/** 2 GiB of float32. */
const MAX_VALUES = 2 ** 29;
/** The weights of red, green and blue in grey (ITU-R BT.601). */
const LUMA = [0.299, 0.587, 0.114];

/** What the source's values are: pixels up to 255, pixels up to 1, or the model's own numbers. */
export type Range = 'bytes' | 'unit' | 'ready';

/** Everything that turns a picture into one sample. */
export interface PicturePlan extends Geometry, Scaling, Resampling {
  target: Target;
  /** The file that the model's own settings came from, where they apply. */
  statedBy?: string;
  channelOrder: 'rgb' | 'bgr';
  source: string;
}

function guessScaling(model: Model, { input, channels, layout }: Target, range: Range, options: DataOptions): Scaling {
  if (range === 'ready') return UNSCALED;
  const full = range === 'bytes' ? 255 : 1;
  if (input.type.includes('int')) {
    return { pixelScale: 255 / full, mean: [input.type === 'int8' ? 128 : 0], deviation: [1] };
  }
  if (model.preprocessing) return { ...model.preprocessing, pixelScale: model.preprocessing.pixelScale * (255 / full) };
  const pixelScale = 1 / full;
  // ImageNet's figures are the habit of PyTorch's classifiers, and suit no other scale than 0..1.
  const isUnit = Math.abs((options.pixelScale ?? pixelScale) * full - 1) < 0.01;
  const usual = isUnit && channels === 3 && layout === 'nchw' && classCount(model) !== null && !options.mean;
  return { ...inChannelOrder(usual ? SCALINGS.ImageNet : UNSCALED, options.channelOrder), pixelScale };
}

/** The model's own, in proportion if the user has asked for another size. */
function resamplingOf(
  own: Preprocessing | undefined,
  { height, width }: Geometry,
  range: Range,
  options: DataOptions,
): Resampling {
  const growth = own?.size ? [height / own.size[0], width / own.size[1]] : [1, 1];
  const stated = own?.resize?.map((side, axis, { length }) =>
    Math.floor(side * (length > 1 ? growth[axis] : Math.max(...growth))),
  );
  const resize = options.resize ?? stated ?? null;
  return {
    resize,
    interpolation: options.interpolation ?? own?.interpolation ?? 'bilinear',
    roundsMargin: own?.roundsMargin ?? false,
    keepsBytes: resize !== null && range === 'bytes',
  };
}

export function planOf(
  model: Model,
  shape: Geometry & { target: Target },
  range: Range,
  options: DataOptions,
  source: string,
): PicturePlan {
  const guess = guessScaling(model, shape.target, range, options);
  const own = range === 'ready' ? undefined : model.preprocessing;
  const plan: PicturePlan = {
    ...shape,
    ...resamplingOf(own, shape, range, options),
    statedBy: own && baseName(own.source),
    source,
    channelOrder: options.channelOrder ?? 'rgb',
    pixelScale: options.pixelScale ?? guess.pixelScale,
    mean: options.mean ?? guess.mean,
    deviation: options.deviation ?? guess.deviation,
  };
  if (
    plan.resize &&
    [plan.height, plan.width].some((side, axis) => side > Number(plan.resize?.at(axis) ?? plan.resize?.[0]))
  ) {
    throw new InputError(
      `${source}: images that are scaled to ${plan.resize.join(' × ')} have no centre of ${plan.height} × ${plan.width}; raise ${optionName('resize')}`,
    );
  }
  for (const field of ['mean', 'deviation'] as const) {
    const { length } = plan[field];
    if (length !== 1 && length !== plan.channels) {
      const channels = plan.channels === 1 ? 'one channel' : `${plan.channels} channels`;
      throw new InputError(`${source}: the ${field} has ${length} values, but the model's images have ${channels}`);
    }
  }
  return plan;
}

export function resolvedBy(plan: PicturePlan, options: DataOptions): DataOptions {
  const { height, width, layout, channelOrder, pixelScale, mean, deviation, resize, interpolation } = plan;
  return {
    ...options,
    imageSize: [height, width],
    resize,
    interpolation,
    layout,
    channelOrder,
    pixelScale,
    mean,
    deviation,
  };
}

/** What was done to `sources`, and which parts of it are guesses. */
export function notesOn(plan: PicturePlan, options: DataOptions, sources: Geometry[]): string[] {
  const { height, width, channels, pixelScale, mean, deviation, source } = plan;
  const guessed = [
    !options.imageSize && !(plan.target.height && plan.target.width) && 'size',
    !options.channelOrder && channels === 3 && 'channel order',
    !options.pixelScale && 'scale',
    !options.mean && 'mean',
    !options.deviation && 'deviation',
  ].filter(Boolean);
  const colours = channels === 1 ? 'grey' : `${plan.channelOrder} (${plan.layout})`.toUpperCase();
  const formula = `(pixel × ${scaleText(pixelScale)} − [${mean.join(', ')}]) / [${deviation.join(', ')}]`;
  const resized = sources.filter((picture) => picture.height !== height || picture.width !== width).length;
  const recoloured = sources.filter((picture) => picture.channels !== channels).length;
  const some = (count: number): string => (count === sources.length ? 'the images' : `${count} of the images`);
  return [
    `${source}: images go in as ${height} × ${width} ${colours}, each value ${formula}.` +
      (guessed.length > 0 ? ` ${plan.statedBy ? `From ${plan.statedBy}` : 'Guessed'}: ${guessed.join(', ')}.` : ''),
    ...(plan.resize
      ? [
          `${source}: scaled the images to ${plan.resize.length > 1 ? '' : 'a shorter side of '}${plan.resize.join(' × ')} (${plan.interpolation}) and kept the centre.`,
        ]
      : resized > 0
        ? [`${source}: resized ${some(resized)} and kept the centre.`]
        : []),
    ...(recoloured > 0 && channels === 1 ? [`${source}: turned ${some(recoloured)} from colour to grey.`] : []),
    ...(recoloured > 0 && channels === 3
      ? [`${source}: repeated the grey of ${some(recoloured)} in each channel.`]
      : []),
  ];
}

export function allocate({ height, width, channels, source }: PicturePlan, count: number): Float32Array {
  const values = count * height * width * channels;
  if (values > MAX_VALUES) {
    throw new InputError(`${source}: ${count} images of ${height} × ${width} take over 2 GiB; use fewer samples`);
  }
  return new Float32Array(values);
}

/** Writes a grey or RGB picture as sample `index` of `values`. */
export function writeSample(original: Picture, plan: PicturePlan, values: Float32Array, index: number): void {
  const { height, width, channels, pixelScale } = plan;
  const picture = resize(original, height, width, plan);
  const { data } = picture;
  const [from, to] = [stridesOf(picture), stridesOf(plan)];
  const toGrey = picture.channels > channels;
  for (let c = 0; c < channels; c++) {
    const colour = picture.channels === 1 || toGrey ? 0 : plan.channelOrder === 'bgr' ? 2 - c : c;
    const [mean, deviation] = [plan.mean[c] ?? plan.mean[0], plan.deviation[c] ?? plan.deviation[0]];
    const start = index * height * width * channels + c * to.c;
    for (let i = 0; i < height * width; i++) {
      const at = colour * from.c + i * from.x;
      const pixel = toGrey
        ? LUMA[0] * data[at] + LUMA[1] * data[at + from.c] + LUMA[2] * data[at + 2 * from.c]
        : data[at];
      values[start + i * to.x] = (pixel * pixelScale - mean) / deviation;
    }
  }
}

/** The first `count` samples of `values`, in the input's own rank and type. */
export function tensorOf(values: Float32Array, plan: PicturePlan, count: number): Tensor {
  const { height, width, channels, layout } = plan;
  const { type, dims } = plan.target.input;
  const size = height * width * channels;
  const full = layout === 'nchw' ? [channels, height, width] : [height, width, channels];
  const sample = dims?.length === 2 ? [size] : dims?.length === 3 ? [height, width] : full;
  const used = values.subarray(0, count * size);
  const data = type.includes('int') ? used.map(Math.round) : used;
  return castFinite(floatTensor(data, [count, ...sample]), type, `${plan.source}, once scaled,`);
}
