/** Bins of equal width from `low` to `high`. */
export interface Histogram {
  low: number;
  high: number;
  counts: number[];
}

/** The end bins take all that lies beyond them. */
export function histogram(values: Float32Array | Int8Array, low: number, high: number, bins: number): Histogram {
  const counts = new Array<number>(bins).fill(0);
  for (const value of values)
    counts[Math.max(0, Math.min(bins - 1, Math.floor((bins * (value - low)) / (high - low))))]++;
  return { low, high, counts };
}

export function binCentres({ low, high, counts }: Histogram): number[] {
  return counts.map((_, bin) => low + ((bin + 0.5) * (high - low)) / counts.length);
}
