/** The arithmetic of the task metrics, a batch at a time. */

/** A sum over a batch, and what it is to be divided by. */
export interface Tally {
  sum: number;
  weight: number;
}

/** The ratio of powers that float32 can resolve: an exact output scores this, not infinity. */
const FLOAT32_POWER_RATIO = 2 ** 48;

/** How many rows of scores [samples, classes] peak at their label. The first of equal scores wins. */
export function correctAnswers(scores: Float32Array, labels: Int32Array): Tally {
  const classes = scores.length / labels.length;
  let sum = 0;
  labels.forEach((label, sample) => {
    const row = scores.subarray(sample * classes, (sample + 1) * classes);
    let best = 0;
    for (let c = 1; c < classes; c++) if (row[c] > row[best]) best = c;
    if (best === label) sum++;
  });
  return { sum, weight: labels.length };
}

/** The power of the error, to be divided by that of the reference. */
export function noisePower(values: ArrayLike<number>, reference: ArrayLike<number>): Tally {
  const tally = { sum: 0, weight: 0 };
  for (let i = 0; i < reference.length; i++) {
    tally.sum += (values[i] - reference[i]) ** 2;
    tally.weight += reference[i] ** 2;
  }
  return tally;
}

export function addTallies(tallies: Tally[]): Tally {
  return tallies.reduce((a, b) => ({ sum: a.sum + b.sum, weight: a.weight + b.weight }), { sum: 0, weight: 0 });
}

/** Each metric from its tally. All are finite, since JSON has no infinity. */
export const FROM_TALLY = {
  perplexity: ({ sum, weight }: Tally): number => Math.min(Math.exp(sum / weight), Number.MAX_VALUE),
  top1: ({ sum, weight }: Tally): number => sum / weight,
  sqnr: ({ sum, weight }: Tally): number => {
    const ratio = sum === 0 ? Infinity : weight / sum;
    return 10 * Math.log10(Math.max(1 / FLOAT32_POWER_RATIO, Math.min(ratio, FLOAT32_POWER_RATIO)));
  },
};

export const METRIC_NAMES = ['perplexity', 'top1', 'sqnr'] as const;
export type MetricName = (typeof METRIC_NAMES)[number];
