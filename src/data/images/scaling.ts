import type { DataOptions } from '../options';

/** value = (pixel · pixelScale − mean) / deviation. */
export interface Scaling {
  pixelScale: number;
  mean: number[];
  deviation: number[];
}

/** The usual scalings of pixels that run from 0 to 255. */
export const SCALINGS = {
  '0..1': { pixelScale: 1 / 255, mean: [0], deviation: [1] },
  '0..255': { pixelScale: 1, mean: [0], deviation: [1] },
  '−1..1': { pixelScale: 1 / 255, mean: [0.5], deviation: [0.5] },
  ImageNet: { pixelScale: 1 / 255, mean: [0.485, 0.456, 0.406], deviation: [0.229, 0.224, 0.225] },
  MNIST: { pixelScale: 1 / 255, mean: [0.1307], deviation: [0.3081] },
} satisfies Record<string, Scaling>;

export const UNSCALED: Scaling = SCALINGS['0..255'];

/** Lists of three follow the model's channels, so a preset turns round with them. */
export function inChannelOrder(scaling: Scaling, order: DataOptions['channelOrder']): Scaling {
  if (order !== 'bgr') return scaling;
  return { ...scaling, mean: [...scaling.mean].reverse(), deviation: [...scaling.deviation].reverse() };
}

export function scaleText(scale: number): string {
  return scale < 1 && Number.isInteger(1 / scale) ? `1/${1 / scale}` : String(scale);
}
