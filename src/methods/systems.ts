import { rowRange, type Matrix } from '../compute/matrix';
import { addSolution } from '../compute/ops/cholesky';
import { arrange, arranged } from '../compute/ops/elementwise';
import { gemm } from '../compute/ops/gemm';
import { addLowerProduct, inBands } from '../compute/ops/triangular';
import { withScope } from '../compute/scope';
import { derived } from './cache';
import type { Method } from './catalog';
import { factorize, visitingOrder } from './factorization';
import type { InputStatistics, Problem, Setting } from './types';

/**
 * The three matrices of v_i = B_i + Σ_{j<i} F_ij·(R_j − ŵ_j), with rows in visiting order. A method is one of these.
 */
export interface System {
  B: Matrix;
  R: Matrix;
  F: Matrix | null;
  notes: string[];
}

const SHIFT_BAND = 512;

type Builder = (problem: Problem, setting: Setting, W: Matrix) => System | Promise<System>;

/** 1 / H_ii in visiting order. An input that is never active gets no feedback. */
function inverseDiagonal(input: InputStatistics, order: Int32Array): Float32Array {
  return Float32Array.from(order, (i) => (input.diagonal[i] > 1e-30 ? 1 / input.diagonal[i] : 0));
}

/** The lower triangle of H_ij / H_ii, in visiting order. */
function greedyFeedback(input: InputStatistics, { order }: Setting): Matrix {
  return derived(input, ['greedy', order], () => {
    const rows = visitingOrder(input, order);
    return arranged(input.scope, input.H, { rows, cols: rows, rowScale: inverseDiagonal(input, rows), lower: true });
  });
}

/** Adds L·W to B, where L is the lower triangle of (G − H)_ij / H_ii in visiting order, made a band at a time. */
function addShift(input: InputStatistics, { order }: Setting, W: Matrix, B: Matrix): void {
  const { shift, K } = input;
  if (!shift) throw new Error('GPFQ needs G − H, which was not gathered.');
  const visited = visitingOrder(input, order);
  const addBand = (from: number, to: number): void =>
    withScope(W.backend, (scratch) => {
      const rows = visited.subarray(from, to);
      const [band, target] = [{ rows, rowScale: inverseDiagonal(input, rows) }, rowRange(B, from, to)];
      addLowerProduct(arranged(scratch, shift, { ...band, cols: rows, lower: true }), rowRange(W, from, to), target);
      if (from === 0) return;
      const left = arranged(scratch, shift, { ...band, cols: visited.subarray(0, from) });
      gemm(left, rowRange(W, 0, from), target, { beta: 1 });
    });
  inBands(K, addBand, SHIFT_BAND);
}

/** GPTQ (OPTQ) towards W* = W + (H + ηI)⁻¹·(G − H)·W, the float weights that best undo the propagated error. */
async function refit({ scope, input, cross }: Problem, setting: Setting, W: Matrix): Promise<System> {
  const { feedback, importance, notes } = await factorize(input, setting);
  const target = arranged(scope, W);
  withScope(W.backend, (scratch) => {
    addSolution(feedback, importance, arranged(scratch, cross, { rows: visitingOrder(input, setting.order) }), target);
  });
  return { B: target, R: target, F: feedback, notes };
}

const BUILDERS: Record<Method, Builder> = {
  rtn: (_problem, _setting, W) => ({ B: W, R: W, F: null, notes: [] }),

  // Lybrand and Saab, "A Greedy Algorithm for Quantizing Neural Networks", 2021.
  // Zhang, Zhou and Saab, "Post-Training Quantization for Neural Networks with Provable Guarantees".
  gpfq({ scope, input }, setting, W) {
    const B = arranged(scope, W);
    addShift(input, setting, W, B);
    return { B, R: W, F: greedyFeedback(input, setting), notes: [] };
  },

  // Khodamoradi et al., "Error Diffusion: Post Training Quantization with Block-Scaled Number Formats".
  ed({ scope, input, cross }, setting, W) {
    const rows = visitingOrder(input, setting.order);
    const rowScale = inverseDiagonal(input, rows).map((inverse, i) => (inverse * (i + 1)) / input.K);
    const B = arranged(scope, W);
    arrange(cross, B, { rows, rowScale, beta: 1 });
    return { B, R: W, F: greedyFeedback(input, setting), notes: [] };
  },

  // Frantar et al., "GPTQ: Accurate Post-Training Quantization for Generative Pre-trained Transformers", 2022.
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
    const W = derived(problem, ['visited', order], () => arranged(problem.scope, problem.W, { rows }));
    return BUILDERS[method](problem, setting, W);
  });
}
