import { joinColumns } from '../base/columns';
import { descend } from '../compute/ops/descend';
import { tiled } from '../compute/ops/elementwise';
import { download, type Scope } from '../compute/scope';
import { a2qRadius } from '../numerics/accumulator';
import { projectionThresholds } from './bounds/box';
import { tileSums } from './bounds/tiles';
import { budgetOf, tileSize, type Budget } from './budget';
import { derived } from './cache';
import { centred } from './centre';
import { projected } from './fixed-scale';
import { hessianBlock } from './hessian';
import { gridFor, scalesFor } from './scales';
import type { Codes, Problem, Setting } from './types';

/** A short descent cannot move a scale far, so it starts where this share of the heaviest tile's norm fits. */
const FITTING_SHARE = 0.8;

/**
 * Depthwise layers keep A2Q's bound: with so few weights, a zero sum would cost more than it frees.
 * Colbert et al., "A2Q: Accumulator-Aware Quantization with Guaranteed Overflow Avoidance".
 */
export function centresWeights(setting: Setting): boolean {
  return budgetOf(setting)?.bound.bySquares === false && !setting.depthwise;
}

type Start = Record<'start' | 'scales' | 'tops' | 'radii', Float32Array>;

/** Under the norm bound, each channel keeps to the ℓ1 norm that it has when scaled to fit the ball. */
function startInBall(weights: Float32Array, K: number, setting: Setting, { bound, register }: Budget): Start {
  const [C, tile] = [weights.length / K, tileSize(setting, K)];
  const [scales, sizes] = [scalesFor(weights, K, setting).slice(), new Float32Array(C)];
  tileSums({ values: weights, C, tile }).forEach((sums, at) => {
    scales[at % C] = Math.max(scales[at % C], bound.leastScale(sums, tile, register));
    sizes[at % C] = Math.max(sizes[at % C], sums.positive + sums.negative);
  });
  const tops = new Float32Array(C).fill(gridFor(setting)?.top ?? 0);
  return {
    start: weights.map((weight, at) => weight / scales[at % C]),
    scales,
    tops,
    radii: sizes.map((size, c) => Math.max(1, size / scales[c])),
  };
}

/** EP-init: the nearest weights whose tiles fit the radius. */
function startFor(weights: Float32Array, K: number, setting: Setting): Start {
  const C = weights.length / K;
  const tile = tileSize(setting, K);
  const budget = budgetOf(setting);
  if (budget?.bound.bySquares) return startInBall(weights, K, setting, budget);
  const radius = budget ? a2qRadius(budget.bits, budget.bound.input, centresWeights(setting)) : Infinity;
  const radii = new Float32Array(C).map((_, c) => radius * (budget?.room?.[c] ?? 1));
  const norms = new Float32Array(Math.ceil(K / tile) * C);
  const tileOf = (at: number): number => Math.floor(at / C / tile) * C + (at % C);
  weights.forEach((weight, at) => (norms[tileOf(at)] += Math.abs(weight)));
  const scales = scalesFor(weights, K, setting).slice();
  norms.forEach((norm, at) => (scales[at % C] = Math.max(scales[at % C], (FITTING_SHARE * norm) / radii[at % C])));
  const cuts = projectionThresholds(weights, C, (_, c) => scales[c], tile, radius, budget?.room);
  return {
    start: weights.map(
      (weight, at) => Math.sign(weight) * Math.max(0, Math.abs(weight) / scales[at % C] - cuts[tileOf(at)]),
    ),
    scales,
    tops: new Float32Array(C).fill(gridFor(setting)?.top ?? 0),
    radii,
  };
}

/**
 * A2Q+ on one layer: it descends on the output error, which the statistics give without any samples.
 * Colbert et al., "A2Q+: Improving Accumulator-Aware Weight Quantization".
 */
export async function solveByDescent(scope: Scope, given: Problem, settings: Setting[]): Promise<Codes> {
  const [first] = settings;
  const { input, W, cross, weights } = first.biasCorrection ? centred(given) : given;
  const { K } = input;
  // Every step multiplies by it, so here the centred Hessian is worth forming.
  const H = input.u ? derived(input, ['formed'], () => hessianBlock(input.scope, input)) : input.H;
  const starts = settings.map((setting) => startFor(weights, K, setting));
  const joined = (part: keyof (typeof starts)[number], rows = 1): Float32Array =>
    joinColumns(
      starts.map((start) => start[part]),
      rows,
    );
  const { codes, scales } = descend(scope, {
    H,
    W: tiled(scope, W, settings.length),
    cross: tiled(scope, cross, settings.length),
    start: joined('start', K),
    scales: joined('scales'),
    tops: joined('tops'),
    radii: joined('radii'),
    tile: tileSize(first, K),
    centre: centresWeights(first),
  });
  const inBall = settings[0].inputSquares !== undefined;
  return {
    codes: inBall ? await projected(scope, codes, settings) : codes,
    scales: await download(scales),
    groupSize: K,
    notes: [],
  };
}
