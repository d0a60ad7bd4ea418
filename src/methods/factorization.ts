import { InputError } from '../base/errors';
import type { Matrix } from '../compute/matrix';
import { reverseCholesky } from '../compute/ops/cholesky';
import { readDiagonal } from '../compute/ops/elementwise';
import { scaleLowerRows } from '../compute/ops/triangular';
import { derived } from './cache';
import { hessianBlock } from './hessian';
import type { InputStatistics, Setting } from './types';

const MAX_RETRIES = 12;

export interface Factorization {
  /** η. */
  damping: number;
  /** F, where H + ηI = Fᵀ·D·F in visiting order and the diagonal is 1. Only its lower triangle is valid. */
  feedback: Matrix;
  /** The diagonal of D. */
  importance: Float32Array;
  notes: string[];
}

/** The inputs in the order in which they are visited: `diagonal` is GPTQ's act-order. Ties keep their own order. */
export function visitingOrder(input: InputStatistics, order: Setting['order']): Int32Array {
  return derived(input, ['order', order], () => {
    const inputs = Array.from({ length: input.K }, (_, i) => i);
    if (order === 'diagonal') inputs.sort((a, b) => input.diagonal[b] - input.diagonal[a]);
    return Int32Array.from(inputs);
  });
}

/**
 * The papers damp by 1%. Budget fit searches harder, and so would fit the calibration samples' accidents: it damps
 * more, and the more the fewer rows there are for each input.
 */
function dampingFor({ K, count }: InputStatistics, { method, damping }: Setting): number {
  return damping ?? (method === 'fit' ? Math.min(1, 0.08 + (6 * K) / Math.max(1, count)) : 0.01);
}

/** Factors H + ηI once for all the layers and settings that share it, raising η tenfold for as long as that fails. */
export function factorize(input: InputStatistics, setting: Setting): Promise<Factorization> {
  const { order } = setting;
  const damping = dampingFor(input, setting);
  return derived(input, ['factor', order, damping], async () => {
    const { scope, K, diagonal } = input;
    const visited = visitingOrder(input, order);
    const unit = diagonal.reduce((sum, value) => sum + value, 0) / K || 1;
    const feedback = scope.zeros(K, K);
    for (let retries = 0; retries <= MAX_RETRIES; retries++) {
      const share = damping * 10 ** retries;
      const eta = share * unit;
      // In exact arithmetic no pivot is below η, so one far below it is rounding noise.
      reverseCholesky(feedback, eta, eta / 4, (scratch, from, to) =>
        hessianBlock(scratch, input, visited.subarray(from, to), visited.subarray(0, to)),
      );
      const pivots = await readDiagonal(feedback);
      if (!pivots.every((pivot) => pivot > 0 && pivot < Infinity)) continue;
      scaleLowerRows(
        feedback,
        pivots.map((pivot) => 1 / pivot),
      );
      const notes = retries ? [`Damping was raised to ${share.toPrecision(2)} of the mean diagonal to factor H.`] : [];
      return { damping: eta, feedback, importance: pivots.map((pivot) => pivot ** 2), notes };
    }
    throw new InputError('its input statistics cannot be factored at any damping');
  });
}
