// The norm bound in a preview. Its cap moves with P, M, N and T, and statistics for each cap would take too long: so the
// weights are solved on the unrounded input, and the rounding's noise is added by its expected power.
import type { Job } from '../base/job';
import type { FloatTensor } from '../base/tensor';
import { summarize } from '../compute/host/scans';
import { aimOf } from '../methods/bounds/norm';
import { bestSplit, roundingNoise } from '../methods/bounds/split';
import { derived } from '../methods/cache';
import type { Solution } from '../methods/types';
import type { Layer } from '../model/types';
import { registerRange } from '../numerics/accumulator';
import type { FormatName } from '../numerics/formats';
import { gridOf } from '../numerics/grid';
import type { LayerPlan } from '../recipe/plan';
import { inputSide, weightSide } from './calibration/norm-rounding';
import { solveLayer, type CalibratedLayer } from './solve-layer';

/** The plan whose statistics serve every cap. */
export function unrounded(plan: LayerPlan): LayerPlan {
  return { ...plan, recipe: { ...plan.recipe, activations: 'float', bound: 'box' }, calibrationKey: plan.transformKey };
}

/** Layers that share an input, calibrated by `unrounded` plans; and a little of that input, after its transform. */
export interface Unrounded {
  layers: Map<Layer, CalibratedLayer>;
  sample: FloatTensor[];
}

/** The plan with its cap, and the power that rounding adds to each input. */
function capped(plan: LayerPlan, { layers, sample }: Unrounded): { plan: LayerPlan; noise: number } {
  const { layer, recipe, setting } = plan;
  const tile = Math.min(recipe.tile ?? layer.inputs, layer.inputs);
  const [N, M] = [recipe.activations, recipe.weights].map((format) => gridOf(format as FormatName).top);
  const { squares, noise } = derived(sample, ['cap', tile, N, M, recipe.accumulator], () => {
    const [inputs, weights] = derived(sample, ['sides', tile], () => {
      const all = [...layers.values()].flatMap(({ problems }) => problems.map((problem) => problem.weights));
      return [inputSide(layer, recipe.tileOrder, tile, sample, 1), weightSide(all, layer.inputs, tile, 1)];
    });
    const register = registerRange(recipe.accumulator as number, 'sign-magnitude');
    const split = bestSplit({ ...inputs, top: N }, { ...weights, top: M }, tile, register);
    const share = roundingNoise({ ...inputs, top: N }, aimOf({ squares: split.squares, tile }));
    return { squares: split.squares, noise: Math.min(1, share) * inputs.power };
  });
  return { plan: { ...plan, setting: { ...setting, input: { min: -N, max: N }, inputSquares: squares } }, noise };
}

/** One solution for each of several plans of one layer, which differ only in their caps and their weights' settings. */
export async function solveCapped(plans: LayerPlan[], shared: Unrounded, job: Job): Promise<Solution[]> {
  const calibrated = shared.layers.get(plans[0].layer) as CalibratedLayer;
  const caps = plans.map((plan) => capped(plan, shared));
  const gain = derived(calibrated, ['gain'], () =>
    calibrated.problems.reduce((sum, { input, weights }) => sum + input.count * summarize(weights).squares, 0),
  );
  const solutions = await solveLayer(
    caps.map(({ plan }) => plan),
    calibrated,
    false,
    job,
  );
  return solutions.map((solution, p) => ({ ...solution, error: solution.error + caps[p].noise * gain }));
}
