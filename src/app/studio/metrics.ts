import {
  labelWithUnit,
  METRIC_NAMES,
  METRICS,
  type MetricDescription,
  type MetricName,
} from '../../tasks/metric-table';
import { fixed, signed, significant } from '../format';

export interface MetricInfo extends MetricDescription {
  axis: string;
  log: boolean;
  /** These three take shown values. */
  format: (value: number) => string;
  change: (value: number, float: number) => string;
  /** The worst value that the axis has room for, given the best; beyond it a run has collapsed. */
  limit: (best: number) => number;
}

function infoOf(name: MetricName): MetricInfo {
  const metric = METRICS[name];
  const { scale, unit, higherIsBetter } = metric;
  const relative = (value: number, float: number): string =>
    value > 2 * float ? `${significant(value / float, 3)} ×` : `${signed(100 * (value / float - 1), 2)} %`;
  const room = { share: 50, decibels: 60, plain: 1, ratio: 0 }[scale];
  return {
    ...metric,
    axis: scale === 'ratio' ? `${metric.label} (log scale)` : labelWithUnit(name),
    log: scale === 'ratio',
    format: (value) => (unit ? fixed(value, 2) : significant(value, scale === 'ratio' ? 5 : 4)),
    change: (value, float) =>
      higherIsBetter
        ? `${signed(value - float, metric.digits)} ${scale === 'share' ? 'points' : unit}`.trim()
        : relative(value, float),
    limit: (best) => (higherIsBetter ? best - room : metric.isRelative ? best + room : 3 * best),
  };
}

export const METRIC_INFO = Object.fromEntries(METRIC_NAMES.map((name) => [name, infoOf(name)])) as Record<
  MetricName,
  MetricInfo
>;
