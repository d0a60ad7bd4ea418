import { hasFactorization, type Method } from './catalog';
import { problemWidth } from './solve';
import { isWide } from './statistics';
import { needsShift } from './systems';

export interface SolverCost {
  /** The peak of the backend's memory. */
  bytes: number;
  multiplyAdds: number;
}

/**
 * What each method takes beyond the statistics: K × K matrices held, matrices of one problem's size held, and products
 * of K²·C, those that measure the error included.
 */
const NEEDS: Record<Method, { squares: number; working: number; products: number }> = {
  rtn: { squares: 0, working: 7, products: 1.2 },
  optq: { squares: 1, working: 7, products: 1.7 },
  ed: { squares: 1, working: 8, products: 1.7 },
  gpfq: { squares: 1, working: 8, products: 2.2 },
  'optq-refit': { squares: 1, working: 8, products: 2.7 },
  fit: { squares: 1, working: 16, products: 9.2 },
  'a2q+': { squares: 1, working: 14, products: 81 },
};

/** The rows that go to the backend at a time: a few million values, and enough for a product to run at full speed. */
export function chunkRows(K: number): number {
  return Math.max(512, Math.floor(2 ** 22 / K));
}

/**
 * A measured run's statistics and solver for one input of K columns and `rows` rows, with C channels over all the
 * layers that read it. A grouped convolution is one such input for each group.
 */
export function solverCost(K: number, C: number, rows: number, method: Method): SolverCost {
  const { squares, working, products } = NEEDS[method];
  const shift = Number(needsShift(method));
  const wide = isWide(K, C, shift > 0);
  const gathering = (wide ? 3 : 1 + shift) * K * K + Math.min(rows, chunkRows(K)) * (2 * K + (wide ? 0 : C));
  const solving = (1 + shift + squares) * K * K + working * K * Math.min(C, problemWidth(K, [method]));

  const perRow = K * (wide ? 2 * K : K / 2 + C + (shift ? K : C));
  const finishing = (wide ? 1.6 : shift) * K * K * C;
  const factors = hasFactorization(method);
  return {
    bytes: 4 * (2 * K * C + Math.max(gathering, solving)),
    multiplyAdds: rows * perRow + finishing + (factors ? K ** 3 / 6 : 0) + products * K * K * C,
  };
}
