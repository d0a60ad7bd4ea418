import type { MetricName } from '../../tasks/metrics';
import { fixed, signed, significant } from '../format';

export interface MetricInfo {
  label: string;
  axis: string;
  meaning: string;
  unit: string;
  /** From the report's value to the one shown. */
  factor: number;
  higherIsBetter: boolean;
  log: boolean;
  /** These three take shown values. */
  format: (value: number) => string;
  change: (value: number, float: number) => string;
  /** The worst value that the axis has room for, given the best; beyond it a run has collapsed. */
  limit: (best: number) => number;
}

export const METRIC_INFO: Record<MetricName, MetricInfo> = {
  perplexity: {
    label: 'Perplexity',
    axis: 'Perplexity (log scale)',
    meaning: 'Perplexity is how many tokens the model hesitates between, on average. Lower is better.',
    unit: '',
    factor: 1,
    higherIsBetter: false,
    log: true,
    format: (value) => significant(value, 5),
    change: (value, float) =>
      value > 2 * float ? `${significant(value / float, 3)} ×` : `${signed(100 * (value / float - 1), 2)} %`,
    limit: (best) => 3 * best,
  },
  top1: {
    label: 'Top-1 accuracy',
    axis: 'Top-1 accuracy (%)',
    meaning: 'Top-1 is the share of samples whose first guess is right. Higher is better.',
    unit: '%',
    factor: 100,
    higherIsBetter: true,
    log: false,
    format: (value) => fixed(value, 2),
    change: (value, float) => `${signed(value - float, 2)} points`,
    limit: (best) => best - 50,
  },
  sqnr: {
    label: 'Output SQNR',
    axis: 'Output SQNR (dB)',
    meaning: 'SQNR is the power of the float output over that of the error in it. Higher is better.',
    unit: 'dB',
    factor: 1,
    higherIsBetter: true,
    log: false,
    format: (value) => fixed(value, 2),
    change: (value, float) => `${signed(value - float, 2)} dB`,
    limit: (best) => best - 60,
  },
};
