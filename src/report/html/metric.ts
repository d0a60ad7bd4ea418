import type { MetricName } from '../../tasks/metrics';

/** How the report shows each metric. `factor` takes the stored value to the shown one. */
export const METRICS: Record<MetricName, { label: string; factor: number; digits: number }> = {
  perplexity: { label: 'Perplexity', factor: 1, digits: 3 },
  top1: { label: 'Top-1 accuracy (%)', factor: 100, digits: 2 },
  sqnr: { label: 'Output SQNR (dB)', factor: 1, digits: 2 },
};
