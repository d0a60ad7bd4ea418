import { transposed } from '../matrix';
import { gemm } from '../ops/gemm';
import { withScope } from '../scope';
import type { WebGpuBackend } from './backend';
import { GEMM_SHADERS, type GemmShader } from './pipelines';

/** Long enough to stand out from the wait for the queue. */
const ENOUGH_MS = 15;
const MAX_ROWS = 2048;

/** By adapter, so that opening another model does not time it again. */
const chosen = new Map<string, Promise<GemmShader>>();

async function milliseconds(backend: WebGpuBackend, shader: GemmShader, n: number): Promise<number> {
  backend.gemmShader = shader;
  return withScope(backend, async (scope) => {
    const [a, c] = [scope.zeros(n, n), scope.zeros(n, n)];
    await backend.settle();
    const started = performance.now();
    // The layout of the statistics, which are most of the work.
    gemm(transposed(a), a, c);
    await backend.settle();
    return performance.now() - started;
  });
}

async function fastestShader(backend: WebGpuBackend, shaders: readonly GemmShader[]): Promise<GemmShader> {
  // The first launch of each compiles it.
  for (const shader of shaders) await milliseconds(backend, shader, 32);
  let n = 128;
  while (n < MAX_ROWS && (await milliseconds(backend, shaders[0], n)) < ENOUGH_MS) n *= 2;
  const times: number[] = [];
  for (const shader of shaders) {
    times.push(Math.min(await milliseconds(backend, shader, n), await milliseconds(backend, shader, n)));
  }
  return shaders[times.indexOf(Math.min(...times))];
}

/** A software adapter takes seconds to compile barriers, and then runs them slowly. */
export function gemmCandidates(software: boolean): GemmShader[] {
  return GEMM_SHADERS.filter((shader) => !software || shader !== 'gemm_shared');
}

/** Gives the backend the GEMM shader that runs fastest on its adapter. */
export async function tune(backend: WebGpuBackend, shaders: readonly GemmShader[]): Promise<void> {
  const timing = chosen.get(backend.description) ?? fastestShader(backend, shaders);
  backend.gemmShader = await timing;
  chosen.set(backend.description, timing);
}
