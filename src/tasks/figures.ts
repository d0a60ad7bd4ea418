// A metric's value with its standard error, by the jackknife over samples.

import { METRICS, type MetricName } from './metric-table';
import { addTallies, type Tally } from './metrics';

/** For each metric, one tally for each sample. */
export type Tallies = Partial<Record<MetricName, Tally[]>>;

export interface Figure {
  /** Shares such as `top1` are fractions; `sqnr` is in dB against the float output. */
  name: MetricName;
  /** Null where the float model is the reference, as for `sqnr`. */
  float: number | null;
  quantized: number;
  /** Of the two values, and of their difference on the same samples. Absent with one sample, and in the first release's reports. */
  standardError?: { float: number | null; quantized: number; paired: number | null };
}

/** A metric that has to be computed anew each time leaves out this many groups of samples in turn. */
const GROUPS = 128;

export function valueOf(name: MetricName, tallies: Tally[]): number {
  const { value } = METRICS[name];
  return 'ofTotal' in value ? value.ofTotal(addTallies(tallies)) : value.ofAll(tallies);
}

/** The metric without each sample in turn. */
function replicates(name: MetricName, tallies: Tally[]): number[] {
  const { value } = METRICS[name];
  if ('ofAll' in value) {
    const groups = Math.min(GROUPS, tallies.length);
    return Array.from({ length: groups }, (_, group) => value.ofAll(tallies.filter((_, i) => i % groups !== group)));
  }
  const total = addTallies(tallies);
  return tallies.map(({ sum, weight }) => value.ofTotal({ sum: total.sum - sum, weight: total.weight - weight }));
}

function jackknifeError(values: number[]): number {
  const mean = values.reduce((sum, value) => sum + value / values.length, 0);
  return Math.sqrt((values.reduce((sum, value) => sum + (value - mean) ** 2, 0) * (values.length - 1)) / values.length);
}

/** Both lists hold the same samples in the same order. */
export function figureOf(name: MetricName, quantized: Tally[], float: Tally[]): Figure {
  const { isRelative } = METRICS[name];
  const figure = { name, float: isRelative ? null : valueOf(name, float), quantized: valueOf(name, quantized) };
  const [own, base] = [replicates(name, quantized), isRelative ? null : replicates(name, float)];
  const standardError = {
    float: base && jackknifeError(base),
    quantized: jackknifeError(own),
    paired: base && jackknifeError(own.map((value, i) => value - base[i])),
  };
  const isKnown = quantized.length > 1 && Object.values(standardError).every((error) => Number.isFinite(error ?? 0));
  return isKnown ? { ...figure, standardError } : figure;
}
