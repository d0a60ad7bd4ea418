import type { MetricName } from './metrics';

export interface MetricDescription {
  label: string;
  /** For a line of running text. */
  shortLabel: string;
  meaning: string;
  unit: string;
  /** From the value in a report to the one shown. */
  factor: number;
  /** Decimals of the shown value, where their number is fixed. */
  digits: number;
  higherIsBetter: boolean;
}

/** How the page, the command line and the HTML report name each metric. */
export const METRICS: Record<MetricName, MetricDescription> = {
  perplexity: {
    label: 'Perplexity',
    shortLabel: 'Perplexity',
    meaning: 'Perplexity is how many tokens the model hesitates between, on average. Lower is better.',
    unit: '',
    factor: 1,
    digits: 3,
    higherIsBetter: false,
  },
  top1: {
    label: 'Top-1 accuracy',
    shortLabel: 'Top-1',
    meaning: 'Top-1 is the share of samples whose first guess is right. Higher is better.',
    unit: '%',
    factor: 100,
    digits: 2,
    higherIsBetter: true,
  },
  sqnr: {
    label: 'Output SQNR',
    shortLabel: 'Output SQNR',
    meaning: 'SQNR is the power of the float output over that of the error in it. Higher is better.',
    unit: 'dB',
    factor: 1,
    digits: 2,
    higherIsBetter: true,
  },
};

/** The heading of an axis or a column. */
export function labelWithUnit(name: MetricName): string {
  const { label, unit } = METRICS[name];
  return unit ? `${label} (${unit})` : label;
}
