import { DeviceError } from '../../base/errors';
import type { Launch } from '../backend';
import type { ShaderName } from './pipelines';

export interface DispatchLimits {
  /** Of one invocation, which waits for memory at each step. */
  steps: number;
  /** Of all invocations together. */
  totalSteps: number;
  /** Along x or y. */
  workgroups: number;
}

/** Windows resets a GPU that is busy for about two seconds. These allow a step 7 µs, or 7 ns among many. */
export const DISPATCH_LIMITS: DispatchLimits = { steps: 2 ** 18, totalSteps: 2 ** 28, workgroups: 65_535 };

/** The invocations of a workgroup that `steps` is counted for. */
const LANES = 64;

/** How much of a launch's extent one workgroup covers, along x and y. */
const WORKGROUPS: Record<ShaderName, [number, number]> = {
  gemm: [64, 64],
  gemm_wide: [64, 64],
  gemm_shared: [64, 64],
  arrange: [64, 16],
  rescale: [32, 4],
  column_dots: [64, 1],
  factor_block: [16, 1],
  substitute: [64, 1],
  error_feedback: [64, 1],
  choose_mask: [64, 1],
  diffuse: [64, 1],
  cast: [64, 1],
  cast_long: [64, 1],
  hadamard: [64, 1],
  descend: [64, 1],
  coordinate_descent: [64, 1],
  refit_scales: [64, 1],
  code_statistics: [64, 1],
};

export interface Dispatch {
  /** Where in the launch's extent it starts. */
  origin: [x: number, y: number];
  workgroups: [x: number, y: number];
  /** The share that it takes of the nearer limit on steps. */
  load: number;
}

/** Cuts a launch's extent into dispatches within the limits. Only an operation can cut the work of one invocation. */
export function dispatchesOf(shader: ShaderName, { extent, steps }: Launch, limits: DispatchLimits): Dispatch[] {
  if (steps > limits.steps) throw new DeviceError(`The ${shader} shader would keep the GPU busy for too long`);
  const [width, height] = WORKGROUPS[shader];
  const [columns, rows] = [Math.ceil(extent[0] / width), Math.ceil(extent[1] / height)];
  const most = Math.max(1, Math.floor(limits.totalSteps / (LANES * steps)));
  const across = Math.max(1, Math.min(columns, most, limits.workgroups));
  const down = Math.min(Math.floor(most / across), limits.workgroups);
  const dispatches: Dispatch[] = [];
  for (let y = 0; y < rows; y += down) {
    for (let x = 0; x < columns; x += across) {
      const workgroups: Dispatch['workgroups'] = [Math.min(across, columns - x), Math.min(down, rows - y)];
      const total = workgroups[0] * workgroups[1] * LANES * steps;
      const load = Math.max(steps / limits.steps, total / limits.totalSteps);
      dispatches.push({ origin: [x * width, y * height], workgroups, load });
    }
  }
  return dispatches;
}
