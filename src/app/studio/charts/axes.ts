export interface Axis {
  domain: [number, number];
  ticks: number[];
}

/** Round ticks, about five, that enclose the values. */
export function linearAxis(values: number[]): Axis {
  const finite = values.filter(Number.isFinite);
  const [low, high] = finite.length > 0 ? [Math.min(...finite), Math.max(...finite)] : [0, 1];
  const rough = (high - low || 1) / 5;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((multiple) => multiple * decade >= rough) ?? 10);
  const first = Math.floor(low / step);
  const count = Math.max(1, Math.ceil(high / step) - first) + 1;
  const ticks = Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(12)));
  return { domain: [ticks[0], ticks[count - 1]], ticks };
}

/** Five ticks at equal ratios, or round ones where the range is so narrow that the scale is all but linear. */
export function logAxis(values: number[]): Axis {
  const usable = values.filter((value) => Number.isFinite(value) && value > 0);
  const [low, high] = usable.length > 0 ? [Math.min(...usable), Math.max(...usable)] : [1, 10];
  const round = linearAxis([low, high]);
  if (high < 4 * low && round.domain[0] > 0) return round;
  const ticks = [0, 1, 2, 3, 4].map((i) => Number((low * (high / low) ** (i / 4)).toPrecision(2)));
  return { domain: [Math.min(low, ticks[0]), Math.max(high, ticks[4])], ticks };
}

/** Runs with float activations have no width, and stand in a column of their own. */
export const FLOAT_COLUMN = 0;

export function widthAxis(widths: number[]): Axis {
  const [low, high] = widths.length > 0 ? [Math.min(...widths), Math.max(...widths)] : [16, 16];
  const step = Math.ceil((high - low + 1) / 13);
  const ticks = Array.from({ length: Math.floor((high - low) / step) + 1 }, (_, i) => low + i * step);
  return { domain: [low - 0.5, high + 0.5], ticks };
}
