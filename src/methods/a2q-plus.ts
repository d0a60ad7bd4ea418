import { joinColumns } from '../base/columns';
import { descend } from '../compute/ops/descend';
import { tiled } from '../compute/ops/elementwise';
import { download, type Scope } from '../compute/scope';
import { a2qRadius } from '../numerics/accumulator';
import { budgetOf, projectionThresholds, tileSize } from './budget';
import { derived } from './cache';
import { centred } from './centre';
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
  return budgetOf(setting) !== null && !setting.depthwise;
}

/** EP-init: the nearest weights whose tiles fit the radius. */
function startFor(
  weights: Float32Array,
  K: number,
  setting: Setting,
): Record<'start' | 'scales' | 'tops' | 'radii', Float32Array> {
  const C = weights.length / K;
  const tile = tileSize(setting, K);
  const budget = budgetOf(setting);
  const radius = budget ? a2qRadius(budget.bits, budget.input, centresWeights(setting)) : Infinity;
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
  return { codes, scales: await download(scales), groupSize: K, notes: [] };
}
