// What `preprocessor_config.json` and timm's `pretrained_cfg` say about pictures.
import { z } from 'zod';
import { checked } from '../base/schema';
import { INTERPOLATIONS, type Interpolation, type Preprocessing } from './types';

const side = z
  .int()
  .min(1)
  .max(2 ** 14);
const perChannel = (value: z.ZodNumber): z.ZodType<number[]> =>
  z
    .array(value)
    .min(1)
    .or(value.transform((one) => [one]));
const [means, deviations] = [perChannel(z.number()), perChannel(z.number().positive())];
const share = z.number().min(0.1).max(2);
const size = z.union([
  side,
  z.tuple([side, side]),
  z.object({ height: side, width: side }).transform(({ height, width }): [number, number] => [height, width]),
  z.object({ shortest_edge: side }),
]);

/** By Pillow's numbers. */
const FILTERS: Interpolation[] = ['nearest', 'lanczos', 'bilinear', 'bicubic'];
/** The processors that take a bare number for the shorter side. The others take it for a square. */
const KEEPS_SHAPE = /ConvNext|CLIP|Bit|MobileNet|MobileViT|PoolFormer|Levit|Detr|Yolos/i;
/** From this size on, ConvNeXt's processor does not crop. */
const UNCROPPED = 384;

const processorSchema = z.object({
  image_processor_type: z.string().nullish(),
  feature_extractor_type: z.string().nullish(),
  do_resize: z.boolean().nullish(),
  do_center_crop: z.boolean().nullish(),
  do_rescale: z.boolean().nullish(),
  do_normalize: z.boolean().nullish(),
  size: size.nullish(),
  crop_size: size.nullish(),
  crop_pct: share.nullish(),
  resample: z
    .int()
    .min(0)
    .max(FILTERS.length - 1)
    .nullish(),
  rescale_factor: z.number().positive().nullish(),
  image_mean: means.nullish(),
  image_std: deviations.nullish(),
});

const timmSchema = z.object({
  input_size: z.tuple([side, side, side]),
  interpolation: z.enum(INTERPOLATIONS).default('bicubic'),
  crop_pct: share.default(0.875),
  crop_mode: z.enum(['center', 'squash']).default('center'),
  mean: means,
  std: deviations,
});

function sidesOf(given: z.output<typeof size>): [number, number] {
  if (Array.isArray(given)) return given;
  const length = typeof given === 'number' ? given : given.shortest_edge;
  return [length, length];
}

function geometryOf(settings: z.output<typeof processorSchema>, type: string): Pick<Preprocessing, 'resize' | 'size'> {
  const crop = settings.do_center_crop !== false && settings.crop_size ? sidesOf(settings.crop_size) : null;
  const given = settings.do_resize === false ? null : settings.size;
  if (!given) return { resize: null, size: crop };
  const sides = sidesOf(given);
  const isShorterSide = typeof given === 'number' ? KEEPS_SHAPE.test(type) : !Array.isArray(given);
  if (!/ConvNext/i.test(type) && !settings.crop_pct)
    return { resize: isShorterSide ? [sides[0]] : sides, size: crop ?? sides };
  const scaled = Math.floor(sides[0] / (settings.crop_pct ?? 0.875));
  return { resize: sides[0] < UNCROPPED ? [scaled] : sides, size: sides };
}

/** Null for the processor of sound or text. */
export function processorPreprocessing(values: Record<string, unknown>, source: string): Preprocessing | null {
  if (!values.size && !values.image_mean) return null;
  const settings = checked(processorSchema, values, source);
  const type = settings.image_processor_type ?? settings.feature_extractor_type ?? '';
  const normalizes = settings.do_normalize !== false;
  return {
    source,
    ...geometryOf(settings, type),
    roundsMargin: false,
    interpolation: FILTERS[settings.resample ?? (/ConvNext|CLIP|Bit|[DB]eiT/i.test(type) ? 3 : 2)],
    pixelScale: settings.do_rescale === false ? 1 : (settings.rescale_factor ?? 1 / 255),
    mean: normalizes ? (settings.image_mean ?? [0.5]) : [0],
    deviation: normalizes ? (settings.image_std ?? [0.5]) : [1],
  };
}

export function timmPreprocessing(values: unknown, source: string): Preprocessing {
  const { input_size, interpolation, crop_pct, crop_mode, mean, std } = checked(
    timmSchema,
    values,
    `${source}: pretrained_cfg`,
  );
  const [, height, width] = input_size;
  const [rows, columns] = [height, width].map((length) => Math.floor(length / crop_pct));
  const resize: Preprocessing['resize'] = crop_mode === 'center' && rows === columns ? [rows] : [rows, columns];
  return {
    source,
    resize,
    size: [height, width],
    roundsMargin: true,
    interpolation,
    pixelScale: 1 / 255,
    mean,
    deviation: std,
  };
}
