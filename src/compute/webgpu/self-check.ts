import { DeviceError, messageOf } from '../../base/errors';
import type { Backend } from '../backend';
import { openCpuBackend } from '../cpu/backend';
import { withScope } from '../scope';
import type { WebGpuBackend } from './backend';
import { KNOWN_PROBLEMS, type KnownProblem } from './known-problems';
import { GEMM_SHADERS, ShaderError, type GemmShader, type ShaderName } from './pipelines';

/** Of the largest expected value: far above what rounding does, and far below a code that differs. */
const TOLERANCE = 1e-4;

/** By adapter, so that opening another model does not check it again. */
const verdicts = new Map<string, ShaderError | null>();

function isProduct(shader: ShaderName): shader is GemmShader {
  return GEMM_SHADERS.some((name) => name === shader);
}

function answers(backend: Backend, problem: KnownProblem): Promise<ArrayLike<number>[]> {
  return withScope(backend, (scope) => Promise.all(problem(scope)));
}

function agree(actual: ArrayLike<number>, expected: ArrayLike<number>): boolean {
  const size = Array.from(expected).reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return Array.from(expected).every((value, at) => Math.abs(actual[at] - value) <= TOLERANCE * size);
}

/** What is wrong with one shader, or null. */
export async function checkShader(
  backend: WebGpuBackend,
  cpu: Backend,
  shader: ShaderName,
): Promise<ShaderError | null> {
  backend.gemmShader = isProduct(shader) ? shader : 'gemm';
  const expected = await answers(cpu, KNOWN_PROBLEMS[shader]);
  try {
    const actual = await answers(backend, KNOWN_PROBLEMS[shader]);
    if (expected.every((values, at) => agree(actual[at], values))) return null;
    return new ShaderError(shader, 'gives wrong results on this GPU');
  } catch (error) {
    if (error instanceof ShaderError) return error;
    // A device that is lost or full says nothing about its adapter.
    if (error instanceof DeviceError) throw error;
    return new ShaderError(shader, `does not run on this GPU (${messageOf(error).split('\n')[0]})`);
  }
}

async function firstFault(backend: WebGpuBackend, candidates: readonly GemmShader[]): Promise<ShaderError | null> {
  const cpu = await openCpuBackend(undefined, 1);
  try {
    for (const shader of Object.keys(KNOWN_PROBLEMS) as ShaderName[]) {
      if (isProduct(shader) && !candidates.includes(shader)) continue;
      const fault = await checkShader(backend, cpu, shader);
      if (fault) return fault;
    }
    return null;
  } finally {
    cpu.dispose();
  }
}

/** Compares every shader that the backend may use with the CPU, and throws a `DeviceError` that names the first to fail. */
export async function selfCheck(backend: WebGpuBackend, candidates: readonly GemmShader[]): Promise<void> {
  if (!verdicts.has(backend.description)) verdicts.set(backend.description, await firstFault(backend, candidates));
  const fault = verdicts.get(backend.description);
  if (fault) throw fault;
}
