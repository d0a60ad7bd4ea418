import type { Preprocessing, Interpolation } from '../../model/types';
import { stridesOf, type Size, type Picture } from './geometry';

interface Taps {
  first: number;
  weights: number[];
}

/** How a picture gets its size. With no `resize` it is scaled until it just covers that. */
export type Resampling = Pick<Preprocessing, 'interpolation' | 'roundsMargin'> & {
  resize: number[] | null;
  /** Whether each pass rounds to bytes, as Pillow does. */
  keepsBytes: boolean;
};

const PLAIN: Resampling = { resize: null, interpolation: 'bilinear', roundsMargin: false, keepsBytes: false };

const sinc = (x: number): number => (x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x));

/** Pillow's filters, by the distance from the centre, and how far each reaches. */
const FILTERS: Record<Exclude<Interpolation, 'nearest'>, [reach: number, weight: (x: number) => number]> = {
  bilinear: [1, (x) => 1 - x],
  bicubic: [2, (x) => (x < 1 ? (1.5 * x - 2.5) * x * x + 1 : ((2.5 - 0.5 * x) * x - 4) * x + 2)],
  lanczos: [3, (x) => sinc(x) * sinc(x / 3)],
};
/** Pillow's weights are fixed-point numbers. */
const WEIGHT_STEPS = 2 ** 22;

/** For `count` pixels, `step` apart from `offset` on. The filter is widened when shrinking, so as not to alias. */
function tapsOf(
  from: number,
  count: number,
  step: number,
  offset: number,
  { interpolation, keepsBytes }: Resampling,
): Taps[] {
  const width = Math.max(1, step);
  return Array.from({ length: count }, (_, i) => {
    const centre = offset + (i + 0.5) * step;
    if (interpolation === 'nearest') return { first: Math.min(from - 1, Math.floor(centre)), weights: [1] };
    const [reach, weightAt] = FILTERS[interpolation];
    const first = Math.max(0, Math.floor(centre - reach * width + 0.5));
    const end = Math.min(from, Math.floor(centre + reach * width + 0.5));
    const weights = Array.from({ length: end - first }, (_, k) =>
      weightAt(Math.min(reach, Math.abs(first + k + 0.5 - centre) / width)),
    );
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    return {
      first,
      weights: weights.map((weight) =>
        keepsBytes ? Math.round((weight / total) * WEIGHT_STEPS) / WEIGHT_STEPS : weight / total,
      ),
    };
  });
}

/** The taps of the rows, and of the columns. */
function layoutOf(own: Size, wanted: Size, how: Resampling): Taps[][] {
  const { resize: target, roundsMargin } = how;
  if (!target) {
    const step = Math.min(own[0] / wanted[0], own[1] / wanted[1]);
    // A whole offset, so that a crop alone does not blur.
    return own.map((from, axis) =>
      tapsOf(from, wanted[axis], step, Math.floor((from - wanted[axis] * step) / 2 + 1e-9), how),
    );
  }
  const scaled = target.length > 1 ? target : own.map((side) => Math.floor((target[0] * side) / Math.min(...own)));
  return own.map((from, axis) => {
    const [step, half] = [from / scaled[axis], (scaled[axis] - wanted[axis]) / 2];
    const margin = Math.floor(half) + Number(roundsMargin && half % 2 === 1.5);
    return tapsOf(from, wanted[axis], step, margin * step, how);
  });
}

/** Scales a picture, and keeps the centre of `height` × `width`. */
export function resize(picture: Picture, height: number, width: number, how = PLAIN): Picture {
  if (picture.height === height && picture.width === width && !how.resize) return picture;
  const { channels, data } = picture;
  const stride = stridesOf(picture);
  const [rows, columns] = layoutOf([picture.height, picture.width], [height, width], how);
  const stored = (sum: number): number => (how.keepsBytes ? Math.min(255, Math.max(0, Math.round(sum))) : sum);
  const [top, bottom] = [rows[0].first, rows[height - 1].first + rows[height - 1].weights.length];
  const narrowed = new Float64Array((bottom - top) * width);
  const result = new Float32Array(channels * height * width);
  for (let c = 0, at = 0; c < channels; c++) {
    for (let y = top, to = 0; y < bottom; y++) {
      for (const { first, weights } of columns) {
        let sum = 0;
        for (let k = 0; k < weights.length; k++)
          sum += weights[k] * data[c * stride.c + y * stride.y + (first + k) * stride.x];
        narrowed[to++] = stored(sum);
      }
    }
    for (const { first, weights } of rows) {
      for (let x = 0; x < width; x++) {
        let sum = 0;
        for (let k = 0; k < weights.length; k++) sum += weights[k] * narrowed[(first - top + k) * width + x];
        result[at++] = stored(sum);
      }
    }
  }
  return { height, width, channels, layout: 'nchw', data: result };
}
