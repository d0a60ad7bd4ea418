import { gaussian, seededRandom } from '../../base/random';
import type { Backend } from '../../compute/backend';
import { withScope } from '../../compute/scope';
import { build, flatten, multiply, squaredNorm, subtract, sum, toRows, type Rows } from '../../compute/testing/float64';
import { solve } from '../solve';
import { StatisticsGatherer } from '../statistics';
import { needsShift } from '../systems';
import type { Setting, Solution } from '../types';

export interface TestLayer {
  X: Rows;
  Xq: Rows;
  W: Rows;
}

/** Correlated inputs of uneven size, coarsely rounded, and Gaussian weights. */
export function randomLayer(K: number, C: number, D: number, seed: number): TestLayer {
  const random = seededRandom(seed);
  const common = build(D, 1, () => gaussian(random));
  const sizes = build(1, K, () => 0.5 + 2 * random())[0];
  const X = build(D, K, (d, k) => Math.fround(sizes[k] * (gaussian(random) + 0.7 * common[d][0] + 0.3)));
  const Xq = X.map((row) => row.map((value) => Math.round(value * 4) / 4));
  return { X, Xq, W: build(K, C, () => Math.fround(gaussian(random))) };
}

/** `bits` is short for an integer format. */
export type Changes = Partial<Setting> & { bits?: number };

export const setting = ({ bits = 4, ...changes }: Changes = {}): Setting => ({
  method: 'optq',
  format: `int${bits}` as Setting['format'],
  ties: 'even',
  sharedScale: null,
  searchClipping: false,
  pruning: null,
  input: { min: 0, max: 255 },
  accumulator: null,
  tile: null,
  groupSize: null,
  register: 'sign-magnitude',
  constraint: 'axe',
  rounding: 'nearest',
  order: 'diagonal',
  damping: 0.01,
  biasCorrection: false,
  ...changes,
});

export function solveTestLayer(backend: Backend, { X, Xq, W }: TestLayer, settings: Setting[]): Promise<Solution[]> {
  return withScope(backend, async (scope) => {
    const shift = settings.some(({ method }) => needsShift(method));
    const gatherer = new StatisticsGatherer(scope, W.length, [flatten(W)], shift);
    gatherer.add(flatten(X), flatten(Xq));
    const [problem] = await gatherer.finish();
    gatherer.dispose();
    return solve(problem, settings, true);
  });
}

export function dequantized({ codes, values, scales, groupSize }: Solution, K: number, levels?: Float32Array): Rows {
  if (values) return toRows(values, K);
  const level = (code: number) => (levels ? levels[code + (levels.length >> 1)] : code);
  const C = codes!.length / K;
  return build(K, C, (i, c) => level(codes![i * C + c]) * scales[Math.floor(i / groupSize) * C + c]);
}

/** XW − X̃Ŵ from the samples themselves: its relative square, with and without its mean, and that mean. */
export function outputError({ X, Xq, W }: TestLayer, quantized: Rows) {
  const exact = multiply(X, W);
  const error = subtract(exact, multiply(Xq, quantized));
  const mean = W[0].map((_, c) => sum(error.map((row) => row[c])) / X.length);
  const centred = error.map((row) => row.map((value, c) => value - mean[c]));
  return { plain: squaredNorm(error) / squaredNorm(exact), centred: squaredNorm(centred) / squaredNorm(exact), mean };
}
