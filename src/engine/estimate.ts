import { groupBy } from '../base/collections';
import type { Backend } from '../compute/backend';
import { hasOwnConstraint } from '../methods/catalog';
import { solverCost } from '../methods/cost';
import type { Layer } from '../model/types';
import type { Plan } from '../recipe/plan';
import { RESIDENT_BYTES } from './executor/activation-cache';
import { multipliesOnBackend } from './executor/feeders';
import type { StagedGraph } from './executor/graph';
import type { Traffic } from './executor/traffic';
import { backendRate, runtimeRate } from './rates';

export interface Estimate {
  seconds: number;
  /** The peak of memory. */
  bytes: number;
  /** A sentence, if the run may not finish. */
  warning: string | null;
}

// These constants come from profiles of the runs of bench/brevitas.ts and bench/big-model.ts.

/** What lies between two layers (attention, norms, activations), in multiply-adds for each value that enters or leaves one. */
const WORK_A_VALUE = 400;
/** The host reads, converts, hashes, packs and audits each weight, and scans each calibration value. */
const SECONDS_A_WEIGHT = 2e-7;
const SECONDS_A_VALUE = 1e-8;
/** A method with a search of its own passes over each weight many more times. */
const SECONDS_A_SEARCHED_WEIGHT = 7e-7;
/** The process, or the browser, with the runtime loaded. */
const BASE_BYTES = import.meta.env.SSR ? 3e8 : 8e8;
/** Copies of a stage's weights on the host: as read, as a matrix, and as quantized. */
const WEIGHT_COPIES = 3;

/** A solver that needs more than this comes near the end of WebAssembly's memory. */
const SAFE_SOLVER_BYTES = 3.5 * 2 ** 30;
const MAY_NOT_FIT = 'The widest layer may exceed the solver’s 4 GiB of memory. OPTQ needs the least.';

/** The cost of one measured run, to about a factor of two. */
export async function estimateRun(
  graph: StagedGraph,
  plan: Plan,
  backend: Backend,
  { rows, liveBytes }: Traffic,
  samples: { calibration: number; evaluation: number },
): Promise<Estimate> {
  const rates = { backend: await backendRate(backend), runtime: await runtimeRate(graph.runtime) };
  const channelsOf = (layers: Layer[]): number => layers.reduce((sum, { outputs }) => sum + outputs, 0);
  let [seconds, solverBytes, weightBytes] = [0, 0, 0];
  for (const layers of groupBy(graph.model.layers, ({ input }) => input)) {
    const [first] = layers;
    const { inputs: K, groups } = first;
    const perSample = first.op === 'Gather' ? 0 : (rows.get(first) ?? 0);
    const planned = layers.flatMap((layer) => plan.layers.get(layer) ?? []);
    // The float model and the quantized one each see both sets, but calibration ends in front of a head that stays float.
    const isPassed = planned.length > 0 || first.role !== 'head';
    const passed = 2 * perSample * (samples.evaluation + (isPassed ? samples.calibration : 0));
    const outputs = channelsOf(layers);
    seconds += (passed * K * outputs) / rates[multipliesOnBackend(first, graph) ? 'backend' : 'runtime'];
    seconds += (passed * (K + outputs) * WORK_A_VALUE) / rates.runtime;
    if (planned.length === 0) continue;

    const { method, calibrationRows } = planned[0].recipe;
    const C = channelsOf(planned.map(({ layer }) => layer));
    const D = Math.min(perSample * samples.calibration, calibrationRows);
    const cost = solverCost(K, C / groups, D, method);
    seconds += (groups * cost.multiplyAdds) / rates.backend;
    seconds += K * C * (hasOwnConstraint(method) ? SECONDS_A_SEARCHED_WEIGHT : SECONDS_A_WEIGHT);
    seconds += groups * D * K * SECONDS_A_VALUE;
    solverBytes = Math.max(solverBytes, groups * cost.bytes);
    weightBytes = Math.max(weightBytes, WEIGHT_COPIES * 4 * K * C);
  }
  const activations = Math.min(RESIDENT_BYTES, 2 * liveBytes * samples.calibration);
  return {
    seconds,
    bytes: BASE_BYTES + solverBytes + weightBytes + activations,
    warning: solverBytes > SAFE_SOLVER_BYTES ? MAY_NOT_FIT : null,
  };
}
