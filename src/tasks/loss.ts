// One scale for every metric: how much of the float model's quality is gone, in percent.
import type { Figure } from './figures';
import { METRICS } from './metric-table';

/** A score's change over the float score; or else the share of changed answers, or of the error's power; or nats · 100. */
export function lossOf({ name, float, quantized }: Figure): number {
  const { higherIsBetter, scale } = METRICS[name];
  if (Number.isNaN(quantized)) return Infinity;
  if (float === quantized) return 0;
  if (float !== null) return (100 * (higherIsBetter ? float - quantized : quantized - float)) / Math.abs(float);
  return 100 * (scale === 'decibels' ? 10 ** (-quantized / 10) : higherIsBetter ? 1 - quantized : quantized);
}

/** The task's figure, or that of the worst part of the output where there is one. */
export function decisiveFigure(metric: Figure & { others?: Figure[] }): Figure {
  return (metric.name === 'sqnr' && metric.others?.find(({ name }) => name === 'sqnr-worst')) || metric;
}

export function lossText(loss: number): string {
  return `${loss < 1e6 ? Number(loss.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 4 }) : loss.toExponential(1)}%`;
}
