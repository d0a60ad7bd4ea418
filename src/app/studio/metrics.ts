import { labelWithUnit, METRICS, type MetricDescription } from '../../tasks/metric-table';
import type { MetricName } from '../../tasks/metrics';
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

export const METRIC_INFO: Record<MetricName, MetricInfo> = {
  perplexity: {
    ...METRICS.perplexity,
    axis: `${METRICS.perplexity.label} (log scale)`,
    log: true,
    format: (value) => significant(value, 5),
    change: (value, float) =>
      value > 2 * float ? `${significant(value / float, 3)} ×` : `${signed(100 * (value / float - 1), 2)} %`,
    limit: (best) => 3 * best,
  },
  top1: {
    ...METRICS.top1,
    axis: labelWithUnit('top1'),
    log: false,
    format: (value) => fixed(value, 2),
    change: (value, float) => `${signed(value - float, 2)} points`,
    limit: (best) => best - 50,
  },
  sqnr: {
    ...METRICS.sqnr,
    axis: labelWithUnit('sqnr'),
    log: false,
    format: (value) => fixed(value, 2),
    change: (value, float) => `${signed(value - float, 2)} dB`,
    limit: (best) => best - 60,
  },
};
