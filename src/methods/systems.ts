import { upsideDown, type Matrix } from '../compute/matrix';
import { choleskySolve } from '../compute/ops/cholesky';
import { arrange, arranged } from '../compute/ops/elementwise';
import { addLowerProduct } from '../compute/ops/triangular';
import { withScope } from '../compute/scope';
import { derived } from './cache';
import type { Method } from './catalog';
import { factorize, visitingOrder } from './factorization';
import type { InputStatistics, Problem, Setting } from './types';

/** The three matrices of v_i = B_i + Σ_{j<i} F_ij·(R_j − ŵ_j), with rows in visiting order. A method is one of these. */
export interface System {
  B: Matrix;
  R: Matrix;
  F: Matrix | null;
  notes: string[];
}

type Builder = (problem: Problem, setting: Setting, W: Matrix) => System | Promise<System>;

/** 1 / H_ii in visiting order. An input that is never active gets no feedback. */
function inverseDiagonal(input: InputStatistics, order: Int32Array): Float32Array {
  return Float32Array.from(order, (i) => (input.diagonal[i] > 1e-30 ? 1 / input.diagonal[i] : 0));
}

/** The lower triangle of m_ij / H_ii, in visiting order. */
function overDiagonal(input: InputStatistics, m: Matrix, { order }: Setting, scope = input.scope): Matrix {
  const rows = visitingOrder(input, order);
  return arranged(scope, m, { rows, cols: rows, rowScale: inverseDiagonal(input, rows), lower: true });
}

function greedyFeedback(input: InputStatistics, setting: Setting): Matrix {
  return derived(input, ['greedy', setting.order], () => overDiagonal(input, input.H, setting));
}

/** OPTQ towards W* = W + (H + ηI)⁻¹·(G − H)·W, the float weights that best undo the inherited error. */
async function refit({ input, cross }: Problem, setting: Setting, W: Matrix): Promise<System> {
  const { r, feedback, notes } = await factorize(input, setting);
  const target = arranged(input.scope, W);
  withScope(W.backend, (scratch) => {
    const correction = arranged(scratch, cross, { rows: visitingOrder(input, setting.order).toReversed() });
    choleskySolve(r, correction);
    arrange(upsideDown(correction), target, { beta: 1 });
  });
  return { B: target, R: target, F: feedback, notes };
}

const BUILDERS: Record<Method, Builder> = {
  rtn: (_problem, _setting, W) => ({ B: W, R: W, F: null, notes: [] }),

  gpfq({ input }, setting, W) {
    const { shift } = input;
    if (!shift) throw new Error('GPFQ needs G − H, which was not gathered.');
    const B = arranged(input.scope, W);
    withScope(W.backend, (scratch) => addLowerProduct(overDiagonal(input, shift, setting, scratch), W, B));
    return { B, R: W, F: greedyFeedback(input, setting), notes: [] };
  },

  ed({ input, cross }, setting, W) {
    const rows = visitingOrder(input, setting.order);
    const rowScale = inverseDiagonal(input, rows).map((inverse, i) => (inverse * (i + 1)) / input.K);
    const B = arranged(input.scope, W);
    arrange(cross, B, { rows, rowScale, beta: 1 });
    return { B, R: W, F: greedyFeedback(input, setting), notes: [] };
  },

  async optq({ input }, setting, W) {
    const { feedback, notes } = await factorize(input, setting);
    return { B: W, R: W, F: feedback, notes };
  },

  'optq-refit': refit,
  fit: refit,
  'a2q+': () => {
    throw new Error('A2Q+ descends; it has no recurrence.');
  },
};

export function needsShift(method: Method): boolean {
  return method === 'gpfq';
}

export function systemFor(problem: Problem, setting: Setting): Promise<System> {
  const { method, order, damping } = setting;
  return derived(problem, ['system', method, order, damping], async () => {
    const rows = visitingOrder(problem.input, order);
    const W = derived(problem, ['visited', order], () => arranged(problem.input.scope, problem.W, { rows }));
    return BUILDERS[method](problem, setting, W);
  });
}
