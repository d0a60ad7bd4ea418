import type { Metric } from '../engine/results';
import { figureText, ERROR_MEANING } from '../tasks/figure-text';
import { METRICS } from '../tasks/metric-table';

export function describeMetric({ name, float, quantized }: Metric): string {
  const { shortLabel, unit, factor, digits } = METRICS[name];
  if (float === null && unit === 'dB') return `${shortLabel} ${quantized.toFixed(1)} ${unit}`;
  const shown = (value: number): string =>
    unit ? (factor * value).toFixed(digits) + (unit === '%' ? unit : ` ${unit}`) : value.toPrecision(5);
  return `${shortLabel} ${shown(quantized)}${float === null ? '' : ` (float ${shown(float)})`}`;
}

/** Each figure of the task with its standard error. */
export function figureLines(metric: Metric): string[] {
  const lines = [metric, ...(metric.others ?? [])]
    .map(figureText)
    .map(({ label, quantized, float, change }) =>
      float === null ? `  ${label}: ${quantized}` : `  ${label}: ${quantized}; float ${float}; change ${change}`,
    );
  return metric.standardError ? [...lines, `  Over ${metric.samples} samples. ${ERROR_MEANING}`] : lines.slice(1);
}
