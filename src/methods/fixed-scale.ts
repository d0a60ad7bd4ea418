import { joinColumns, sliceColumns } from '../base/columns';
import type { Matrix } from '../compute/matrix';
import { arranged } from '../compute/ops/elementwise';
import { download, type Scope } from '../compute/scope';
import { centredRadius } from '../numerics/accumulator';
import { projectionThresholds } from './bounds/box';
import { budgetOf, tileSize } from './budget';
import { passLayoutFor, inLayerOrder, stepFor, errorFeedbackPass, type Candidate } from './error-feedback';
import { prunedFirst } from './masks';
import { gridFor, groupSizeOf, scalesFor } from './scales';
import { systemFor } from './systems';
import type { Codes, Problem, Setting } from './types';

function candidateFor(weights: Float32Array, K: number, setting: Setting): Candidate {
  const C = weights.length / K;
  const limit = gridFor(setting)?.top ?? 0;
  const groupSize = groupSizeOf(setting, K);
  const scales = scalesFor(weights, K, setting);
  const tile = tileSize(setting, K);
  const budget = setting.constraint === 'ep-init' ? null : budgetOf(setting);
  const shrink = new Float32Array(Math.ceil(K / tile) * C);
  const radius = budget && setting.constraint === 'axe' ? centredRadius(budget.bits, budget.bound.input) : Infinity;
  if (limit * tile > radius) {
    const scaleAt = (i: number, c: number): number => scales[Math.floor(i / groupSize) * C + c];
    shrink.set(projectionThresholds(weights, C, scaleAt, tile, radius, budget?.room));
  }
  return { limit, scales, shrink, budget };
}

/** Codes [K, settings·C], each brought within its setting's budget. */
export async function projected(scope: Scope, codes: Matrix, settings: Setting[]): Promise<Matrix> {
  const [free, K, C] = [await download(codes), codes.rows, codes.cols / settings.length];
  const parts = settings.map((setting, s) => {
    const [values, budget] = [sliceColumns(free, K, s * C, (s + 1) * C), budgetOf(setting)];
    return budget ? budget.bound.project({ values, C, tile: tileSize(setting, K) }, budget.bits, budget.room) : values;
  });
  return scope.upload(joinColumns(parts, K), K);
}

/** The papers' methods: the scale comes from the weights alone, and the codes make do with it. */
export async function solveAtFixedScale(scope: Scope, problem: Problem, settings: Setting[]): Promise<Codes> {
  const [first] = settings;
  const { C, input } = problem;
  const { K } = input;
  const pruned = await prunedFirst(problem, first);
  const layout = passLayoutFor(scope, input, first, pruned);
  const { order, groupSize } = layout;
  let system = await systemFor(problem, first);
  if (pruned && !system.F) {
    // Plain rounding cannot make up for pruned weights by itself, so it starts from what SparseGPT left.
    const left = arranged(scope, scope.upload(pruned.weights, K), { rows: order });
    system = { ...system, B: left, R: left };
  }
  const candidates = settings.map((setting) => candidateFor(pruned?.weights ?? problem.weights, K, setting));
  const step = stepFor(scope, candidates, C, layout);
  const free = inLayerOrder(scope, errorFeedbackPass(scope, system, step).codes, order);
  const codes =
    first.constraint === 'ep-init' && settings.some(budgetOf) ? await projected(scope, free, settings) : free;
  return { codes, scales: step.scales, groupSize, notes: system.notes };
}
