import { InputError } from '../../base/errors';
import type { Metric } from '../../engine/results';
import { lossOf, decisiveFigure } from '../../tasks/loss';
import { METRICS, type MetricName } from '../../tasks/metric-table';

/** What "within `percent` of float" asks of each metric. */
export function toleranceMeaning(name: MetricName, percent: number): string {
  const { label, higherIsBetter, isRelative, scale } = METRICS[name];
  const metric = /^.[a-z]/.test(label) && name !== 'spearman' ? label.toLowerCase() : label;
  if (!isRelative)
    return `${metric} ${higherIsBetter ? `that loses at most ${percent}% of` : `at most ${percent}% above`} the float model’s`;
  if (scale === 'share') return `at most ${percent}% of answers that are not the float model’s`;
  if (scale === 'plain') return `${metric} of at most ${percent / 100}`;
  return `an error whose power is at most ${percent}% of ${name === 'sqnr' ? 'the float output’s' : 'the square of the pixels’ range'}`;
}

/** A percentage such as "1" or "0.5%". */
export function parseTolerance(text: string): number {
  const percent = Number(/^\s*(\d*\.?\d+)\s*%?\s*$/.exec(text)?.[1]);
  if (percent > 0 && percent <= 100) return percent;
  throw new InputError('the tolerance must be a percentage above 0 and up to 100, such as 1 or 0.5%');
}

/** The worst value of the metric that is still within `percent` of float. */
export function thresholdOf({ name, float }: Pick<Metric, 'name' | 'float'>, percent: number): number {
  const [{ higherIsBetter, scale }, share] = [METRICS[name], percent / 100];
  if (float !== null) return float + Math.abs(float) * (higherIsBetter ? -share : share);
  return scale === 'decibels' ? -10 * Math.log10(share) : higherIsBetter ? 1 - share : share;
}

/** Higher is better for every metric, and a run that gave no number is the worst. */
export function scoreOf({ name, quantized }: Pick<Metric, 'name' | 'quantized'>): number {
  if (Number.isNaN(quantized)) return -Infinity;
  return METRICS[name].higherIsBetter ? quantized : -quantized;
}

export function isWithin(metric: Metric, percent: number): boolean {
  // Top-1 is a ratio of counts and can sit exactly on the threshold, where rounding must not decide.
  return lossOf(decisiveFigure(metric)) <= percent + 1e-9;
}
