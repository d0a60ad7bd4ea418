// A small problem for each shader. Their ties are exact, and no other choice of a code is near enough to turn on rounding.
import { gaussianArray, seededRandom } from '../../base/random';
import { gridOf } from '../../numerics/grid';
import { transposed, type Matrix } from '../matrix';
import { cast, hadamard } from '../ops/cast';
import { addSolution, cholesky } from '../ops/cholesky';
import { codeStatistics } from '../ops/code-statistics';
import { coordinateDescent } from '../ops/coordinate-descent';
import { descend } from '../ops/descend';
import { diffuse } from '../ops/diffuse';
import { arranged, columnDots, rescale } from '../ops/elementwise';
import { gemm } from '../ops/gemm';
import { ROUNDING_STEPS } from '../ops/grid';
import { recurrence, type Step } from '../ops/recurrence';
import { download, type Scope } from '../scope';
import { THIN } from './backend';
import { DISPATCH_LIMITS } from './dispatch';
import type { ShaderName } from './pipelines';

export type KnownProblem = (scope: Scope) => Promise<ArrayLike<number>>[];

/** Few enough rows for one launch of each solver, without a product. */
const [K, N, TILE] = [12, 6, 6];
const INPUT = { min: -1, max: 3 };

function noise(length: number, seed: number): Float32Array {
  return gaussianArray(length, seededRandom(seed));
}

function matrix(scope: Scope, seed: number, shape = (x: number) => x, rows = K, cols = N): Matrix {
  return scope.upload(noise(rows * cols, seed).map(shape), rows);
}

function filled(length: number, value: number): Float32Array {
  return new Float32Array(length).fill(value);
}

function square(scope: Scope, element: (i: number, j: number) => number): Matrix {
  const values = new Float32Array(K * K).map((_, at) => element(Math.floor(at / K), at % K));
  return scope.upload(values, K);
}

/** Positive definite. */
function hessian(scope: Scope): Matrix {
  return square(scope, (i, j) => 0.6 ** Math.abs(i - j) * (1 + i / 7) * (1 + j / 7));
}

function fading(scope: Scope): Matrix {
  return square(scope, (i, j) => 0.3 ** Math.abs(i - j));
}

function product(scope: Scope, a: Matrix, b: Matrix): Promise<Float32Array> {
  const c = matrix(scope, 3, undefined, a.rows, b.cols);
  gemm(a, b, c, { alpha: 2, beta: -1 });
  return download(c);
}

/** Ragged, and in the layout that tuning compiles too. */
function statisticsProduct(scope: Scope): Promise<Float32Array>[] {
  const [a, b] = [THIN + 3, THIN + 35].map((cols, seed) => matrix(scope, seed, undefined, THIN + 4, cols));
  return [product(scope, transposed(a), b)];
}

function pass(scope: Scope, feedback: Matrix | null, changes: Partial<Step>, shape?: (x: number) => number): Matrix[] {
  const [values, errors] = [matrix(scope, 1, shape), matrix(scope, 2)];
  const tiles = new Int32Array(K).map((_, i) => Math.floor(i / TILE));
  const loss = recurrence(scope, feedback, values, errors, {
    limits: filled(N, 7),
    scales: filled(2 * N, 0.375),
    groups: tiles,
    shrink: filled(2 * N, 0),
    tiles,
    rounding: 'nearest',
    budget: null,
    importance: filled(K, 1).map((_, i) => 1 + i / 5),
    ...changes,
  });
  return [values, errors, loss];
}

function polish(scope: Scope, rounds: number, bySquares = false): Promise<Float32Array>[] {
  const codes = matrix(scope, 1, Math.round);
  const scales = matrix(scope, 2, (x) => 0.5 + x / 10, 1);
  const bounds = new Int32Array(3 * N).fill(20).fill(3, 0, N);
  coordinateDescent(codes, scales, {
    H: hessian(scope),
    u: scope.upload(filled(K, 0.1)),
    damping: 0.1,
    b: matrix(scope, 1, (x) => 2 * x),
    gradient: matrix(scope, 3),
    bounds: scope.upload(bounds, 3),
    input: INPUT,
    bySquares,
    tile: TILE,
    groupSize: K,
    rounds,
    trades: bySquares ? 0 : 2,
  });
  return [codes, scales].map(download);
}

function casts(scope: Scope, block: number, inner: number): Promise<Float32Array>[] {
  const length = block + 3;
  return (['mxfp4_e2m1', 'int4'] as const).map((format) => {
    const flat = matrix(scope, 1, (x) => Math.round(8 * x) / 4, 1, length * inner);
    cast(flat, { length, inner, block }, gridOf(format));
    return download(flat);
  });
}

/** In an order in which a problem needs no shader but its own and those before it. */
export const KNOWN_PROBLEMS: Record<ShaderName, KnownProblem> = {
  arrange(scope) {
    const rows = new Int32Array(K).map((_, i) => (5 * i) % K);
    const picking = { rows, cols: rows, rowScale: noise(K, 2), symmetric: true, lower: true, diagonal: 2 };
    const source = matrix(scope, 1, undefined, K, K);
    return [arranged(scope, source, picking), arranged(scope, transposed(source), { alpha: 3 })].map(download);
  },
  gemm: (scope) => [
    ...statisticsProduct(scope),
    // The other two ways of reading an operand: along k, and element by element.
    product(scope, matrix(scope, 1, undefined, 5, K), transposed(matrix(scope, 2, undefined, N, K))),
    product(scope, matrix(scope, 1, undefined, K, 5), matrix(scope, 2, undefined, 5, N)),
  ],
  gemm_wide: statisticsProduct,
  gemm_shared: statisticsProduct,
  rescale(scope) {
    const [codes, target] = [matrix(scope, 1, Math.round), matrix(scope, 2)];
    const groups = new Int32Array(K).map((_, i) => i % 2);
    rescale(codes, matrix(scope, 3, Math.abs, 2), groups, target, 2, -1, gridOf('nf4'));
    return [download(target)];
  },
  column_dots(scope) {
    const sums = matrix(scope, 1, undefined, 1);
    columnDots(matrix(scope, 2), matrix(scope, 3), sums);
    return [download(sums)];
  },
  substitute(scope) {
    const sum = scope.zeros(K, N);
    addSolution(hessian(scope), filled(K, 3), matrix(scope, 1), sum);
    return [download(sum)];
  },
  factor_block(scope) {
    const r = scope.zeros(K, K);
    cholesky(hessian(scope), r, 0);
    return [download(arranged(scope, r, { symmetric: true }))];
  },
  error_feedback(scope) {
    const feedback = fading(scope);
    const budget = { input: INPUT, slack: new Int32Array(4 * N).fill(15), demand: filled(4 * N, 22) };
    const halves = (x: number): number => (0.375 * Math.round(6 * x)) / 2;
    return [
      pass(scope, feedback, { budget }),
      pass(scope, feedback, { budget: { input: INPUT, bySquares: true, slack: new Int32Array(4 * N).fill(25) } }),
      pass(scope, null, {}, halves),
      pass(scope, feedback, { rounding: gridOf('nf4'), scales: filled(2 * N, 2) }),
    ].flatMap((results) => results.map(download));
  },
  choose_mask(scope) {
    const keep = scope.zeros(K, N);
    pass(scope, fading(scope), { rounding: 'none', keep, choice: { span: K, kept: () => 5 } });
    return [download(keep)];
  },
  diffuse(scope) {
    const [codes, W, keep] = [matrix(scope, 1), matrix(scope, 2), matrix(scope, 3, (x) => Number(x > -1))];
    const scales = diffuse(scope, codes, { H: hessian(scope), W, keep, grid: gridOf('nf4'), block: K });
    return [codes, scales].map(download);
  },
  refit_scales: (scope) => polish(scope, 0),
  coordinate_descent: (scope) => [...polish(scope, 1), ...polish(scope, 1, true)],
  descend(scope) {
    const { codes, scales } = descend(scope, {
      H: hessian(scope),
      W: matrix(scope, 1),
      cross: matrix(scope, 2, (x) => x / 10),
      start: noise(K * N, 1).map((x) => 4 * x),
      scales: filled(N, 0.25),
      tops: filled(N, 7),
      radii: filled(N, 12).fill(Infinity, N / 2),
      tile: TILE,
      centre: true,
      // More would magnify rounding.
      steps: 5,
    });
    return [codes, scales].map(download);
  },
  cast: (scope) => casts(scope, 8, 5),
  cast_long: (scope) => casts(scope, DISPATCH_LIMITS.steps / ROUNDING_STEPS + 1, 1),
  hadamard(scope) {
    const flat = matrix(scope, 1, undefined, 1, 16 * 3);
    hadamard(flat, { length: 16, inner: 3, block: 8 });
    return [download(flat)];
  },
  code_statistics(scope) {
    const codes = matrix(scope, 1, (x) => Math.round(3 * x));
    const statistics = codeStatistics(codes, { settings: 2, tile: 5, input: INPUT });
    return [statistics.then((all) => all.flatMap(({ histogram, sums }) => [...histogram, sums.min, sums.max]))];
  },
};
