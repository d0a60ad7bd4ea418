import { spearman, decibels, type Tally } from './metrics';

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
  /** A `share` lies between 0 and 1, and a `ratio` is compared by division. */
  scale: 'share' | 'ratio' | 'decibels' | 'plain';
  /** It compares with the float model, which so has no score of its own. */
  isRelative?: boolean;
  /** From the sum of the samples' tallies, or from all of them. Always finite, since JSON has no infinity. */
  value: { ofTotal: (total: Tally) => number } | { ofAll: (tallies: Tally[]) => number };
}

const mean = { ofTotal: ({ sum, weight }: Tally): number => sum / weight };

function share(label: string, shortLabel: string, meaning: string): MetricDescription {
  return {
    label,
    shortLabel,
    meaning: `${meaning} Higher is better.`,
    unit: '%',
    factor: 100,
    digits: 2,
    higherIsBetter: true,
    scale: 'share',
    value: mean,
  };
}

function perplexity(label: string, meaning: string): MetricDescription {
  const value = { ofTotal: ({ sum, weight }: Tally): number => Math.min(Math.exp(sum / weight), Number.MAX_VALUE) };
  return {
    label,
    shortLabel: label,
    meaning: `${meaning} Lower is better.`,
    unit: '',
    factor: 1,
    digits: 3,
    higherIsBetter: false,
    scale: 'ratio',
    value,
  };
}

function inDecibels(label: string, meaning: string, value: MetricDescription['value']): MetricDescription {
  return {
    label,
    shortLabel: label,
    meaning: `${meaning} Higher is better.`,
    unit: 'dB',
    factor: 1,
    digits: 2,
    higherIsBetter: true,
    scale: 'decibels',
    value,
  };
}

function error(label: string, meaning: string, value: MetricDescription['value']): MetricDescription {
  return {
    label,
    shortLabel: label,
    meaning: `${meaning} Lower is better.`,
    unit: '',
    factor: 1,
    digits: 4,
    higherIsBetter: false,
    scale: 'plain',
    value,
  };
}

const TABLE = {
  perplexity: perplexity('Perplexity', 'Perplexity is how many tokens the model hesitates between, on average.'),
  'last-word': share(
    'Last-word accuracy',
    'Last-word accuracy',
    'The share of passages whose last word the model writes by itself.',
  ),
  'last-word-perplexity': perplexity(
    'Last-word perplexity',
    'How many words the model hesitates between at the end of a passage.',
  ),
  'multiple-choice': share(
    'Multiple-choice accuracy',
    'Accuracy',
    'The share of questions whose right answer is the likeliest.',
  ),
  'multiple-choice-norm': share(
    'Length-normalized accuracy',
    'Normalized accuracy',
    'The same by likelihood for each character, which does not favour short answers.',
  ),
  top1: share('Top-1 accuracy', 'Top-1', 'Top-1 is the share of samples whose first guess is right.'),
  top5: share('Top-5 accuracy', 'Top-5', 'Top-5 is the share of samples that are right within five guesses.'),
  spearman: {
    label: 'Spearman correlation',
    shortLabel: 'Spearman',
    meaning: 'How well the model’s similarities put the pairs in the order of their scores. Higher is better.',
    unit: '',
    factor: 1,
    digits: 4,
    higherIsBetter: true,
    scale: 'plain',
    value: { ofAll: spearman },
  },
  psnr: inDecibels(
    'PSNR',
    'PSNR is the square of the pixels’ range over the mean squared error against the target picture.',
    mean,
  ),
  rmse: error('RMSE', 'The root of the mean squared error against the targets.', {
    ofTotal: ({ sum, weight }) => Math.sqrt(sum / weight),
  }),
  mae: error('MAE', 'The mean absolute error against the targets.', mean),
  sqnr: {
    ...inDecibels('Output SQNR', 'SQNR is the power of the float output over that of the error in it.', {
      ofTotal: decibels,
    }),
    isRelative: true,
  },
  'sqnr-worst': {
    ...inDecibels(
      'SQNR of the worst part',
      'The output joins values of unlike ranges, and this is the SQNR of the part that fares worst.',
      { ofTotal: decibels },
    ),
    isRelative: true,
  },
  'psnr-float': {
    ...inDecibels(
      'PSNR against float',
      'The square of the pixels’ range over the mean squared error against the float model’s picture.',
      mean,
    ),
    isRelative: true,
  },
  agreement: {
    ...share('Agreement with float', 'Agreement', 'The share of answers that are the float model’s.'),
    isRelative: true,
  },
  kl: {
    ...error('KL divergence', 'How far the probabilities are from the float model’s, in nats.', mean),
    isRelative: true,
  },
} satisfies Record<string, MetricDescription>;

export type MetricName = keyof typeof TABLE;

/** How each metric is computed, and how the page, the command line and the reports name it. */
export const METRICS: Record<MetricName, MetricDescription> = TABLE;
export const METRIC_NAMES = Object.keys(METRICS) as MetricName[];

/** The heading of an axis or a column. */
export function labelWithUnit(name: MetricName): string {
  const { label, unit } = METRICS[name];
  return unit ? `${label} (${unit})` : label;
}
