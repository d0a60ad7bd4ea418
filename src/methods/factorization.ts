import { InputError } from '../base/errors';
import { reversed, type Matrix } from '../compute/matrix';
import { cholesky } from '../compute/ops/cholesky';
import { arranged, readDiagonal } from '../compute/ops/elementwise';
import { withScope } from '../compute/scope';
import { derived } from './cache';
import type { InputStatistics, Setting } from './types';

const MAX_RETRIES = 12;

export interface Factorization {
  /** η. */
  damping: number;
  /** Upper triangular; rᵀr is H + ηI with the inputs in reversed visiting order. */
  r: Matrix;
  /** Uᵀ, where H + ηI = U·D·Uᵀ in visiting order. */
  feedback: Matrix;
  notes: string[];
}

/** The inputs in the order in which they are visited. Ties keep their own order. */
export function visitingOrder(input: InputStatistics, order: Setting['order']): Int32Array {
  return derived(input, ['order', order], () => {
    const inputs = Array.from({ length: input.K }, (_, i) => i);
    if (order === 'diagonal') inputs.sort((a, b) => input.diagonal[b] - input.diagonal[a]);
    return Int32Array.from(inputs);
  });
}

/** Factors H + ηI once for all the layers and settings that share it, raising η tenfold for as long as that fails. */
export function factorize(input: InputStatistics, { order, damping }: Setting): Promise<Factorization> {
  return derived(input, ['factor', order, damping], async () => {
    const { scope, K, H, diagonal } = input;
    const backwards = visitingOrder(input, order).toReversed();
    const unit = diagonal.reduce((sum, value) => sum + value, 0) / K || 1;
    const r = scope.zeros(K, K);
    for (let retries = 0; retries <= MAX_RETRIES; retries++) {
      const share = damping * 10 ** retries;
      const eta = share * unit;
      // In exact arithmetic no pivot is below η, so one far below it is rounding noise.
      withScope(scope.backend, (scratch) => {
        cholesky(arranged(scratch, H, { rows: backwards, cols: backwards, diagonal: eta }), r, eta / 4);
      });
      const pivots = await readDiagonal(r);
      if (!pivots.every((pivot) => pivot > 0 && pivot < Infinity)) continue;
      const rowScale = pivots.reverse().map((pivot) => 1 / pivot);
      const notes = retries ? [`Damping was raised to ${share.toPrecision(2)} of the mean diagonal to factor H.`] : [];
      return { damping: eta, r, feedback: arranged(scope, reversed(r), { rowScale, lower: true }), notes };
    }
    throw new InputError('its input statistics cannot be factored at any damping');
  });
}
