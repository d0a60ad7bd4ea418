import { joinColumns, pickColumns } from '../base/columns';
import type { Matrix } from '../compute/matrix';
import { coordinateDescent } from '../compute/ops/coordinate-descent';
import { arrange, arranged, rescale, tiled } from '../compute/ops/elementwise';
import { download, withScope, type Scope } from '../compute/scope';
import { budgetOf, initialSlack, tileSize } from './budget';
import { derived } from './cache';
import { hasFactorization } from './catalog';
import { centred } from './centre';
import { passLayoutFor, inLayerOrder, stepFor, errorFeedbackPass } from './error-feedback';
import { factorize, visitingOrder } from './factorization';
import { candidateMaker, hasFreeScale, referenceWeights, searchesPowers } from './fit-scales';
import { multiplyByHessian } from './hessian';
import { prunedFirst, type Pruned } from './masks';
import { gridFor, groupSizeOf, groupsOf } from './scales';
import { systemFor } from './systems';
import type { Codes, Problem, Setting } from './types';

/** Multipliers of the scale. Each round's are relative to the best so far. */
const SEARCH = [
  [0.6, 0.72, 0.84, 0.96, 1.1],
  [0.87, 0.93, 0.97, 1.03, 1.07],
];
/** A ball has no slack to be won by shrinking: its scale lies close to the one at which the weights just fit. */
const BALL_SEARCH = [
  [0.84, 0.985, 1.01, 1.05, 1.13],
  [0.975, 0.99, 1.005, 1.025],
];
export const WIDEST_SEARCH = Math.max(...SEARCH.map(({ length }) => length));
const DESCENT_ROUNDS = 4;
const TRADES = 16;

/** The best result so far for each of the settings·C columns. Codes are in visiting order. */
interface Best {
  codes: Matrix;
  scales: Float32Array;
  factors: Float32Array;
  losses: Float32Array;
}

/** Tries every candidate scale as extra columns, and keeps the best for each channel. */
async function searchScales(scope: Scope, problem: Problem, settings: Setting[], pruned: Pruned | null): Promise<Best> {
  const { C, input } = problem;
  const { K } = input;
  const [first] = settings;
  const layout = passLayoutFor(scope, input, first, pruned);
  const groups = Math.ceil(K / layout.groupSize);
  const system = await systemFor(problem, first);
  // Without a factorization, an input's error weighs as much as its power.
  const importance = hasFactorization(first.method)
    ? (await factorize(input, first)).importance
    : Float32Array.from(layout.order, (i) => input.diagonal[i]);
  const reference = await referenceWeights(system, layout.order);
  const weights = pruned ? reference.map((w, at) => w * pruned.keep[at]) : reference;
  const makers = settings.map((setting) => candidateMaker(weights, K, setting));

  const N = settings.length * C;
  const best: Best = {
    codes: scope.zeros(K, N),
    scales: new Float32Array(groups * N),
    factors: new Float32Array(N).fill(1),
    losses: new Float32Array(N).fill(Infinity),
  };
  const isSearched = hasFreeScale(first) || settings.some(searchesPowers);
  for (const multipliers of !isSearched ? [[1]] : first.inputSquares === undefined ? SEARCH : BALL_SEARCH) {
    const tried = multipliers.map((multiplier) => best.factors.map((factor) => factor * multiplier));
    const candidates = tried.flatMap((factors) => makers.map((make, s) => make(factors.subarray(s * C, (s + 1) * C))));
    await withScope(scope.backend, async (scratch) => {
      const step = { ...stepFor(scratch, candidates, C, layout), importance };
      const pass = errorFeedbackPass(scratch, system, step);
      const losses = await download(pass.losses);
      const winners = new Int32Array(N).map((_, j) => {
        let winner = j;
        for (let at = j + N; at < losses.length; at += N) if (losses[at] < losses[winner]) winner = at;
        return winner;
      });
      const scales = pickColumns(step.scales, groups, winners);
      const improved = new Float32Array(N);
      winners.forEach((winner, j) => {
        if (losses[winner] >= best.losses[j] && best.losses[j] < Infinity) return;
        improved[j] = 1;
        best.losses[j] = losses[winner];
        best.factors[j] = tried[Math.floor(winner / N)][j];
        for (let at = j; at < scales.length; at += N) best.scales[at] = scales[at];
      });
      // best += improved · (winner − best), which is exact on codes.
      const change = arranged(scratch, pass.codes, { cols: winners });
      arrange(best.codes, change, { alpha: -1, beta: 1 });
      rescale(change, scratch.upload(improved), new Int32Array(K), best.codes, 1, 1);
    });
  }
  return best;
}

/** Improves codes and scales in place, by moves that the recurrence cannot make. */
function refineCodes(
  scope: Scope,
  problem: Problem,
  settings: Setting[],
  codes: Matrix,
  scales: Matrix,
  eta: number,
  pruned: Pruned | null,
): void {
  const { C, W, cross, input } = problem;
  const { K, H, u } = input;
  const [first] = settings;
  const groupSize = groupSizeOf(first, K);
  const b = derived(problem, ['b', eta], () => {
    const target = arranged(problem.scope, cross);
    multiplyByHessian(input, W, target, 1);
    arrange(W, target, { alpha: eta, beta: 1 });
    return target;
  });
  // Aŵ − b = A·(ŵ − W) − cross, which does not cancel.
  const difference = tiled(scope, W, settings.length);
  const groups = groupsOf(K, groupSize);
  rescale(codes, scales, groups, difference, 1, -1);
  const gradient = tiled(scope, cross, settings.length);
  multiplyByHessian(input, difference, gradient, -1);
  arrange(difference, gradient, { alpha: eta, beta: 1 });

  const bounds = settings.map((setting) =>
    joinColumns([new Int32Array(C).fill(gridFor(setting)?.top ?? 0), initialSlack(budgetOf(setting), 1, C)], 1),
  );
  coordinateDescent(codes, scales, {
    H,
    u: u ?? scope.zeros(1, K),
    damping: eta,
    b: tiled(scope, b, settings.length),
    gradient,
    bounds: scope.upload(joinColumns(bounds, 3), 3),
    input: first.input,
    bySquares: first.inputSquares !== undefined,
    keep: pruned ? tiled(scope, scope.upload(pruned.keep, K), settings.length) : undefined,
    tile: Math.min(tileSize(first, K), groupSize),
    groupSize,
    rounds: DESCENT_ROUNDS,
    // A trade keeps a tile's ℓ1 norm, and not its ℓ2 norm.
    trades: first.inputSquares === undefined ? TRADES : 0,
  });
}

/** Projecting onto a ball is a change of scale, so under the norm bound that is what AXE's step becomes. */
export async function solveAtSearchedScale(scope: Scope, problem: Problem, settings: Setting[]): Promise<Codes> {
  const [{ input }, [first]] = [problem, settings];
  const { codes, scales } = await searchScales(scope, problem, settings, await prunedFirst(problem, first));
  const { notes } = await systemFor(problem, first);
  return {
    codes: inLayerOrder(scope, codes, visitingOrder(input, first.order)),
    scales,
    groupSize: groupSizeOf(first, input.K),
    notes,
  };
}

/**
 * Budget fit: the scale is chosen with the codes, so that the budget is shared by all the weights.
 * It is Tightbit's own method; docs/methods.md describes it.
 */
export async function solveByFit(scope: Scope, given: Problem, settings: Setting[]): Promise<Codes> {
  const problem = settings[0].biasCorrection ? centred(given) : given;
  const { input } = problem;
  const [first] = settings;
  const groupSize = groupSizeOf(first, input.K);
  const pruned = await prunedFirst(given, first);
  const best = await searchScales(scope, problem, settings, pruned);
  const codes = inLayerOrder(scope, best.codes, visitingOrder(input, first.order));
  const scales = scope.upload(best.scales, Math.ceil(input.K / groupSize));
  const { damping, notes } = await factorize(input, first);
  if (hasFreeScale(first) && gridFor(first)?.format.integer) {
    refineCodes(scope, problem, settings, codes, scales, damping, pruned);
  }
  return { codes, scales: await download(scales), groupSize, notes };
}
