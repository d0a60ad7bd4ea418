import { chunked } from '../base/collections';
import { joinColumns } from '../base/columns';
import { blamed } from '../base/errors';
import { yieldOrCancel, type Job } from '../base/job';
import { derived } from '../methods/cache';
import { gridFor, layerScale } from '../methods/scales';
import { mergeSolutions, solve } from '../methods/solve';
import type { Problem, Setting, Solution } from '../methods/types';
import type { Layer } from '../model/types';
import { hasOneWeightScale } from '../recipe/layout';
import type { LayerPlan } from '../recipe/plan';

/** A depthwise convolution is hundreds of tiny problems; run together, their waits for the device overlap. */
const GROUPS_AT_ONCE = 32;

function settingFor({ layer: { inputs: K }, recipe, setting }: LayerPlan, problems: Problem[]): Setting {
  const grid = gridFor(setting);
  if (!grid || !hasOneWeightScale(recipe)) return setting;
  const weights = derived(problems, ['weights'], () =>
    joinColumns(
      problems.map((problem) => problem.weights),
      K,
    ),
  );
  const stepFactor = recipe.clipping === 'gpfq' ? recipe.stepFactor : null;
  return { ...setting, sharedScale: layerScale(weights, K, grid, setting.searchClipping, stepFactor) };
}

/** One solution for each of several plans of one layer. */
export async function solveLayer(
  plans: LayerPlan[],
  problems: Problem[],
  keepCodes: boolean,
  job: Job,
): Promise<Solution[]> {
  const [{ layer }] = plans;
  const settings = plans.map((plan) => settingFor(plan, problems));
  const parts: Solution[][] = [];
  for (const batch of chunked(problems, Math.min(layer.groups, GROUPS_AT_ONCE))) {
    await yieldOrCancel(job);
    parts.push(...(await Promise.all(batch.map((problem) => solve(problem, settings, keepCodes)))));
  }
  return plans.map((_, r) =>
    mergeSolutions(
      parts.map((part) => part[r]),
      layer.inputs,
    ),
  );
}

/** Puts the layer's name in front of a complaint about its input. */
export async function blamingLayer<T>(layer: Layer, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    throw blamed(`layer "${layer.name}"`, error);
  }
}
