// Figures in words, the same on the page, on the command line and in reports.

import type { Figure } from './figures';
import { METRICS, type MetricName } from './metric-table';

/** A change of less than this many standard errors may be chance. */
const NOISE = 2;

export interface FigureText {
  label: string;
  quantized: string;
  /** These two are null for a metric that compares with the float model. */
  float: string | null;
  change: string | null;
}

/** `value` in the metric's unit, with its standard error to as many decimals. */
function withError(name: MetricName, value: number, error: number | null | undefined, like = value): string {
  const { factor, digits, scale, unit } = METRICS[name];
  const size = Math.abs(like * factor);
  const decimals =
    unit || !(size > 0) ? digits : Math.min(8, Math.max(0, (scale === 'ratio' ? 4 : 3) - Math.floor(Math.log10(size))));
  const shown = (each: number): string =>
    (Math.abs(each) < 1e7 ? (each * factor).toFixed(decimals) : each.toExponential(2))
      .replace(/^-(?=[0.]*$)/, '')
      .replace('-', '−');
  return shown(value) + (typeof error === 'number' ? ` ± ${shown(error)}` : '');
}

export function figureText({ name, float, quantized, standardError }: Figure): FigureText {
  const { label, unit } = METRICS[name];
  const after = unit && ` ${unit}`;
  const own = { label, quantized: withError(name, quantized, standardError?.quantized) + after };
  if (float === null) return { ...own, float: null, change: null };
  const [change, paired] = [quantized - float, standardError?.paired];
  const amount = `${change > 0 ? '+' : ''}${withError(name, change, paired, quantized)}${unit === '%' ? ' points' : after}`;
  const isNoise = typeof paired === 'number' && Math.abs(change) <= NOISE * paired;
  return {
    ...own,
    float: withError(name, float, standardError?.float) + after,
    change: amount + (isNoise ? ', within noise' : ''),
  };
}

export const ERROR_MEANING = '± is one standard error; that of a change is paired, sample by sample.';
