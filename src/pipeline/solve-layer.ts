import { chunked } from '../base/collections';
import { InputError } from '../base/errors';
import { checkpoint, type Job } from '../base/job';
import { mergeSolutions, solve } from '../methods/solve';
import type { Problem, Solution } from '../methods/types';
import type { Layer } from '../model/types';
import type { Recipe } from './recipe';
import { settingFor } from './selection';

/** A depthwise convolution is hundreds of tiny problems; run together, their waits for the device overlap. */
const GROUPS_AT_ONCE = 32;

/** One solution for each recipe. */
export async function solveLayer(
  layer: Layer,
  problems: Problem[],
  recipes: Recipe[],
  keepCodes: boolean,
  job: Job,
): Promise<Solution[]> {
  const settings = recipes.map((recipe) => settingFor(layer, recipe));
  const parts: Solution[][] = [];
  for (const batch of chunked(problems, Math.min(layer.groups, GROUPS_AT_ONCE))) {
    await checkpoint(job);
    parts.push(...(await Promise.all(batch.map((problem) => solve(problem, settings, keepCodes)))));
  }
  return recipes.map((_, r) =>
    mergeSolutions(
      parts.map((part) => part[r]),
      layer.inputs,
    ),
  );
}

/** Puts the layer's name in front of a complaint about its input. */
export async function naming<T>(layer: Layer, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    throw error instanceof InputError ? new InputError(`layer "${layer.name}": ${error.message}`) : error;
  }
}
