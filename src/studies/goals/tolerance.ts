import { InputError } from '../../base/errors';
import type { Metric } from '../../engine/results';
import { METRICS } from '../../tasks/metric-table';
import type { MetricName } from '../../tasks/metrics';

/** What "within `percent` of float" asks of each metric. */
export const TOLERANCE_MEANING: Record<MetricName, (percent: number) => string> = {
  perplexity: (percent) => `perplexity at most ${percent}% above the float model’s`,
  top1: (percent) => `top-1 accuracy that loses at most ${percent}% of the float model’s`,
  sqnr: (percent) => `an error whose power is at most ${percent}% of the float output’s`,
};

/** A percentage such as "1" or "0.5%". */
export function parseTolerance(text: string): number {
  const percent = Number(/^\s*(\d*\.?\d+)\s*%?\s*$/.exec(text)?.[1]);
  if (percent > 0 && percent <= 100) return percent;
  throw new InputError('the tolerance must be a percentage above 0 and up to 100, such as 1 or 0.5%');
}

/** The worst value of the metric that is still within `percent` of float. */
export function thresholdOf({ name, float }: Pick<Metric, 'name' | 'float'>, percent: number): number {
  if (float === null) return -10 * Math.log10(percent / 100);
  return float * (1 + (METRICS[name].higherIsBetter ? -percent : percent) / 100);
}

/** Higher is better for every metric, and a run that gave no number is the worst. */
export function scoreOf({ name, quantized }: Pick<Metric, 'name' | 'quantized'>): number {
  if (Number.isNaN(quantized)) return -Infinity;
  return METRICS[name].higherIsBetter ? quantized : -quantized;
}

export function isWithin(metric: Metric, percent: number): boolean {
  // Top-1 is a ratio of counts and can sit exactly on the threshold, where rounding must not decide.
  return scoreOf(metric) >= scoreOf({ ...metric, quantized: thresholdOf(metric, percent) }) - 1e-12;
}
