import { transposed } from '../compute/matrix';
import { arranged } from '../compute/ops/elementwise';
import { gemm } from '../compute/ops/gemm';
import { derived } from './cache';
import type { InputStatistics, Problem } from './types';

/** Below this share of its power, what is left of an input after its mean is taken out is rounding noise. */
const NOISE = 1e-4;

/**
 * The problem with the means taken out. Bias correction cancels the mean error for free, so no budget should go to it.
 */
export function centred(problem: Problem): Problem {
  const { scope, input } = problem;
  const { count, mean } = input;
  const centredInput = derived(input, ['centred'], (): InputStatistics => {
    const u = input.scope.upload(mean.map((value) => value * Math.sqrt(count)));
    const diagonal = input.diagonal.map((power, i) => Math.max(power - count * mean[i] ** 2, NOISE * power));
    return { ...input, u, diagonal, shift: null };
  });
  return derived(problem, ['centred'], () => {
    const cross = arranged(scope, problem.cross);
    gemm(transposed(scope.upload(mean)), scope.upload(problem.propagatedMean), cross, { alpha: -count, beta: 1 });
    return { ...problem, input: centredInput, cross };
  });
}
