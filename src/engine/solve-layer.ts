import { chunked } from '../base/collections';
import { joinColumns } from '../base/columns';
import { blamed } from '../base/errors';
import { yieldOrCancel, type Job } from '../base/job';
import { solveFromBias } from '../methods/bias-start';
import { derived } from '../methods/cache';
import { gridFor, layerScale } from '../methods/scales';
import { mergeSolutions, solve } from '../methods/solve';
import type { Problem, Setting, Solution } from '../methods/types';
import type { Layer } from '../model/types';
import { lessZeroPoint } from '../numerics/accumulator';
import type { ActivationCast, ActivationQuantizer } from '../numerics/activation';
import { hasOneWeightScale } from '../recipe/layout';
import type { LayerPlan } from '../recipe/plan';

/** A depthwise convolution is hundreds of tiny problems; run together, their waits for the device overlap. */
const GROUPS_AT_ONCE = 32;

/** A layer, ready to be solved. */
export interface CalibratedLayer {
  problems: Problem[];
  quantizer: ActivationQuantizer | null;
  cast: ActivationCast | null;
  /** What the input's transform adds to the bias. This and the bias have one value for each channel. */
  offset: Float32Array | null;
  bias: () => Float32Array;
}

/** The plan's setting, with what calibration found out about the input. */
function withInput({ recipe, setting }: LayerPlan, { quantizer, cast }: CalibratedLayer): Setting {
  const { input } = setting;
  if (input && cast?.scale.kind === 'norm')
    return { ...setting, input: { min: -input.max, max: input.max }, inputSquares: cast.scale.squares };
  return input && quantizer && recipe.zeroPoints === 'both'
    ? { ...setting, input: lessZeroPoint(input, quantizer.zeroPoint) }
    : setting;
}

/** The power that the transform's offset adds to the output: errors are shares of the whole of it. */
function offsetEnergy({ problems, offset }: CalibratedLayer): number {
  let energy = 0;
  for (const { input, weights, C, channels = [], propagatedMean } of offset ? problems : []) {
    const means = Float64Array.from(propagatedMean);
    for (let k = 0; k < input.K; k++) for (let c = 0; c < C; c++) means[c] += input.mean[k] * weights[k * C + c];
    channels.forEach(
      (channel, c) => (energy += input.count * (offset?.[channel] ?? 0) * ((offset?.[channel] ?? 0) + 2 * means[c])),
    );
  }
  return energy;
}

function settingFor(plan: LayerPlan, calibrated: CalibratedLayer): Setting {
  const [
    {
      layer: { inputs: K },
      recipe,
    },
    { problems },
  ] = [plan, calibrated];
  const setting = withInput(plan, calibrated);
  const grid = gridFor(setting);
  if (!grid || !hasOneWeightScale(recipe)) return setting;
  const weights = derived(problems, ['weights'], () =>
    joinColumns(
      problems.map((problem) => problem.weights),
      K,
    ),
  );
  const stepFactor = recipe.clipping === 'gpfq' ? recipe.stepFactor : null;
  return {
    ...setting,
    sharedScale: layerScale(weights, K, grid, setting.powerOfTwo ? 'powers' : setting.searchClipping, stepFactor),
  };
}

export function startsFromBias({ recipe, setting }: LayerPlan): boolean {
  return recipe.accumulatorStart === 'bias' && setting.input !== null && gridFor(setting)?.format.integer === true;
}

/** One solution for each of several plans of one layer. */
export async function solveLayer(
  plans: LayerPlan[],
  calibrated: CalibratedLayer,
  keepCodes: boolean,
  job: Job,
): Promise<Solution[]> {
  const [{ layer }] = plans;
  const settings = plans.map((plan) => settingFor(plan, calibrated));
  const whole = plans.some(startsFromBias) ? calibrated.bias() : null;

  async function solveProblem(problem: Problem): Promise<Solution[]> {
    const solutions = await solve(
      problem,
      settings.filter((_, p) => !startsFromBias(plans[p])),
      keepCodes,
    );
    for (const [p, plan] of plans.entries()) {
      if (!whole || !startsFromBias(plan)) continue;
      const bias = Float32Array.from(problem.channels ?? [], (c) => whole[c] + (calibrated.offset?.[c] ?? 0));
      solutions.splice(
        p,
        0,
        await solveFromBias(problem, settings[p], { bias, inputScale: calibrated.quantizer?.scale ?? 1 }),
      );
    }
    return solutions;
  }

  const parts: Solution[][] = [];
  for (const batch of chunked(calibrated.problems, Math.min(layer.groups, GROUPS_AT_ONCE))) {
    await yieldOrCancel(job);
    parts.push(...(await Promise.all(batch.map(solveProblem))));
  }
  const added = derived(calibrated, ['energy'], () => offsetEnergy(calibrated));
  return plans
    .map((_, r) =>
      mergeSolutions(
        parts.map((part) => part[r]),
        layer.inputs,
      ),
    )
    .map((solution) => ({ ...solution, energy: solution.energy + added }));
}

/** Puts the layer's name in front of a complaint about its input. */
export async function blamingLayer<T>(layer: Layer, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    throw blamed(`layer "${layer.name}"`, error);
  }
}
