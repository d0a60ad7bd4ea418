import { decibels } from '../../format';

/** An exact layer has no finite error in dB. This is float32's own noise. */
const FLOOR_DB = -140;

export function errorInDecibels(relativeError: number): number {
  return Math.max(FLOOR_DB, decibels(relativeError));
}

export interface Axis {
  domain: [number, number];
  ticks: number[];
}

/** Round ticks that enclose the values, in about `steps` steps. */
export function linearAxis(values: number[], steps = 5): Axis {
  const finite = values.filter(Number.isFinite);
  const [low, high] = finite.length > 0 ? [Math.min(...finite), Math.max(...finite)] : [0, 1];
  const rough = (high - low || 1) / steps;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((multiple) => multiple * decade >= rough) ?? 10);
  const first = Math.floor(low / step);
  const count = Math.max(1, Math.ceil(high / step) - first) + 1;
  const ticks = Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(12)));
  return { domain: [ticks[0], ticks[count - 1]], ticks };
}

/** A little room at each end, and round ticks: at equal steps over a narrow range, at equal ratios over a wide one. */
export function logAxis(values: number[]): Axis {
  const usable = values.filter((value) => Number.isFinite(value) && value > 0);
  const [least, most] = usable.length > 0 ? [Math.min(...usable), Math.max(...usable)] : [1, 10];
  const room = Math.max(1.01, (most / least) ** 0.06);
  const [low, high] = [least / room, most * room];
  const ticks =
    high < 5 * low
      ? linearAxis([low, high], 8).ticks
      : [0, 1, 2, 3, 4].map((i) => Number((least * (most / least) ** (i / 4)).toPrecision(2)));
  return { domain: [low, high], ticks: ticks.filter((tick) => tick >= low && tick <= high) };
}

/** Runs with float activations have no width, and stand in a column of their own. */
export const FLOAT_COLUMN = 0;

export function widthAxis(widths: number[]): Axis {
  const [low, high] = widths.length > 0 ? [Math.min(...widths), Math.max(...widths)] : [16, 16];
  const step = Math.ceil((high - low + 1) / 13);
  const ticks = Array.from({ length: Math.floor((high - low) / step) + 1 }, (_, i) => low + i * step);
  return { domain: [low - 0.5, high + 0.5], ticks };
}
