import type { Backend } from '../compute/backend';
import { gemm } from '../compute/ops/gemm';
import { withScope } from '../compute/scope';
import { derived } from '../methods/cache';
import { hasOwnConstraint } from '../methods/catalog';
import type { Plan } from '../recipe/plan';
import { RESIDENT_BYTES } from './executor/activation-cache';
import type { StagedGraph } from './executor/graph';
import type { Traffic } from './executor/traffic';

export interface Estimate {
  seconds: number;
  /** The peak of memory. */
  bytes: number;
  /** A sentence, if the run may not finish. */
  warning: string | null;
}

/** Multiply-adds a second, and seconds for each weight, in the runtime and the host code of an ordinary core. */
const RUNTIME_RATE = 12e9;
const SECONDS_A_WEIGHT = { fit: 5e-7, other: 1.5e-7 };
const SECONDS_A_VALUE = 1.5e-8;
const BASE_BYTES = 2 ** 28;

/** The runtime holds several copies of a model in its 4 GiB. This many weights are known to fit; twice as many do not. */
const SAFE_WEIGHTS = 140e6;
const MAY_NOT_FIT =
  'A model of this size may exceed the runtime’s 4 GiB of memory when it is scored, at the end of the run.';

/** Multiply-adds a second, from a short product on the device itself. */
function gemmRate(backend: Backend): Promise<number> {
  return derived(backend, ['rate'], () =>
    withScope(backend, async (scope) => {
      let rate = 0;
      // The first size also compiles the kernel; a quick device goes on to sizes that keep it busy.
      for (let n = 128, seconds = 0; n <= 2048 && (n <= 256 || seconds < 0.01); n *= 2) {
        const [a, c] = [scope.zeros(n, n), scope.zeros(n, n)];
        await backend.settle();
        const started = performance.now();
        gemm(a, a, c);
        await backend.settle();
        seconds = (performance.now() - started) / 1000;
        rate = Math.max(rate, n ** 3 / Math.max(seconds, 1e-4));
      }
      return rate;
    }),
  );
}

/** The cost of one measured run, to about a factor of two. */
export async function estimateRun(
  { model }: StagedGraph,
  plan: Plan,
  backend: Backend,
  { rows, liveBytes }: Traffic,
  samples: { calibration: number; evaluation: number },
): Promise<Estimate> {
  const rate = await gemmRate(backend);
  let [seconds, weights, widest] = [0, 0, 0];
  for (const layer of model.layers) {
    const { inputs: K, outputs: C, groups } = layer;
    const perSample = layer.op === 'Gather' ? 0 : (rows.get(layer) ?? 0);
    weights += K * C;
    seconds += (perSample * K * C * (2 * samples.calibration + samples.evaluation)) / RUNTIME_RATE;
    const recipe = plan.layers.get(layer)?.recipe;
    if (!recipe) continue;
    const { method } = recipe;
    const fit = hasOwnConstraint(method);
    const D = Math.min(perSample * samples.calibration, recipe.calibrationRows);
    const statistics = groups * D * K * (K / 2 + Math.min(1.5 * K, (2 * C) / groups));
    seconds += (statistics + (groups * K ** 3) / 6 + K * K * C * (method === 'a2q+' ? 84 : fit ? 11 : 4)) / rate;
    seconds += K * C * SECONDS_A_WEIGHT[fit ? 'fit' : 'other'] + groups * D * K * SECONDS_A_VALUE;
    widest = Math.max(widest, 5 * groups * K * K + 12 * K * Math.min(C, 4096));
  }
  // The float weights, then codes, the file and the runtime's copies of it.
  const activations = Math.min(RESIDENT_BYTES, 8 * liveBytes * samples.calibration);
  return {
    seconds,
    bytes: BASE_BYTES + 12 * weights + 4 * widest + activations,
    warning: weights > SAFE_WEIGHTS ? MAY_NOT_FIT : null,
  };
}
