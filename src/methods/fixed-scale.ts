import { joinColumns, sliceColumns } from '../base/columns';
import { download, type Scope } from '../compute/scope';
import { budgetOf, centredRadius, projectCodes, projectionThresholds, tileSize } from './budget';
import { derived } from './cache';
import { visitingOrder } from './factorization';
import { codeLimit, groupMaxima, groupSizeOf, usableScale } from './scales';
import { systemFor } from './systems';
import type { Codes, Problem, Setting } from './types';
import { inLayerOrder, stepFor, walk, type Candidate } from './walk';

function candidateFor(problem: Problem, setting: Setting): Candidate {
  const { weights, C } = problem;
  const { K } = problem.input;
  const limit = codeLimit(setting.bits);
  const groupSize = groupSizeOf(setting, K);
  const maxima = derived(problem, ['maxima', groupSize], () => groupMaxima(weights, K, groupSize));
  const scales = maxima.map((max) => usableScale(max / limit));
  const tile = tileSize(setting, K);
  const budget = setting.constraint === 'ep-init' ? null : budgetOf(setting);
  const shrink = new Float32Array(Math.ceil(K / tile) * C);
  if (budget && setting.constraint === 'axe' && limit * tile > centredRadius(budget)) {
    shrink.set(
      projectionThresholds(
        weights,
        C,
        (i, c) => scales[Math.floor(i / groupSize) * C + c],
        tile,
        centredRadius(budget),
      ),
    );
  }
  return { limit, scales, shrink, budget };
}

/** The papers' methods: the scale comes from the weights alone, and the codes make do with it. */
export async function solveAtFixedScale(scope: Scope, problem: Problem, settings: Setting[]): Promise<Codes> {
  const [first] = settings;
  const { C, input } = problem;
  const { K } = input;
  const order = visitingOrder(input, first.order);
  const tile = tileSize(first, K);
  const system = await systemFor(problem, first);
  const groupSize = groupSizeOf(first, K);
  const course = { order, groupSize, tile, towardZero: first.rounding === 'toward-zero' };
  const step = stepFor(
    settings.map((setting) => candidateFor(problem, setting)),
    C,
    course,
  );
  let codes = inLayerOrder(scope, walk(scope, system, step).codes, order);

  if (first.constraint === 'ep-init') {
    const free = await download(codes);
    const projected = settings.map((setting, s) => {
      const own = sliceColumns(free, K, s * C, (s + 1) * C);
      const budget = budgetOf(setting);
      return budget ? projectCodes(own, C, tile, budget) : own;
    });
    codes = scope.upload(joinColumns(projected, K), K);
  }
  return { codes, scales: step.scales, groupSize, notes: system.notes };
}
