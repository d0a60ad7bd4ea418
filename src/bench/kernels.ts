import { gaussianArray, seededRandom } from '../base/random';
import type { Backend } from '../compute/backend';
import { transposed, type Matrix } from '../compute/matrix';
import { cholesky } from '../compute/ops/cholesky';
import { arranged } from '../compute/ops/elementwise';
import { gemm, gram } from '../compute/ops/gemm';
import { download, withScope, type Scope } from '../compute/scope';
import type { WebGpuBackend } from '../compute/webgpu/backend';
import { GEMM_SHADERS } from '../compute/webgpu/pipelines';
import { openRivals } from './rivals';
import { duration, times, type Emit } from './rows';
import { race } from './timing';

const SIZES = [512, 1024, 2048];
const CHOLESKY_SIZE = 768;

type Square = Float32Array<ArrayBuffer>;
type Contestant = () => Promise<Float32Array>;

function noise(n: number, seed: number): Square {
  return gaussianArray(n * n, seededRandom(seed)) as Square;
}

function onDevice(backend: Backend, work: (scope: Scope) => Matrix): Promise<Square> {
  return withScope(backend, (scope) => download(work(scope)));
}

function product(backend: Backend, a: Square, b: Square, n: number): Promise<Square> {
  return onDevice(backend, (scope) => {
    const c = scope.zeros(n, n);
    gemm(scope.upload(a, n), scope.upload(b, n), c);
    return c;
  });
}

function fullGram(backend: Backend, x: Square, n: number, diagonal = 0): Promise<Square> {
  return onDevice(backend, (scope) => {
    const h = scope.zeros(n, n);
    gram(scope.upload(x, n), h);
    return arranged(scope, h, { symmetric: true, diagonal });
  });
}

function lowerFactor(backend: Backend, a: Square, n: number): Promise<Square> {
  return onDevice(backend, (scope) => {
    const r = scope.zeros(n, n);
    cholesky(scope.upload(a, n), r, 0);
    return arranged(scope, transposed(r), { lower: true });
  });
}

/** A time counts only for the right answer. */
async function agreeingRace(work: string, ...contestants: Contestant[]): Promise<number[]> {
  const results: Float32Array[] = [];
  const best = await race(...contestants.map((run, index) => async () => (results[index] = await run())));
  const size = results[0].reduce((sum, value) => sum + value * value, 0);
  for (const result of results) {
    const miss = results[0].reduce((sum, value, at) => sum + (value - result[at]) ** 2, 0);
    if (!(miss < 1e-8 * size)) throw new Error(`${work}: the contestants' results differ.`);
  }
  return best;
}

/** Our shaders against each other, and against ONNX Runtime's and jax-js's. */
export async function benchKernels(backend: WebGpuBackend, emit: Emit): Promise<void> {
  const rivals = await openRivals();
  const chosen = backend.gemmShader;
  const [small] = SIZES;
  const x = noise(small, 1);
  const each = await agreeingRace(
    'GEMM shaders',
    ...GEMM_SHADERS.map((shader) => () => {
      backend.gemmShader = shader;
      return product(backend, x, x, small);
    }),
  );
  backend.gemmShader = chosen;
  const rates = GEMM_SHADERS.map((shader, s) => `${shader} ${((2 * small ** 3) / each[s] / 1e9).toFixed(1)}`);
  emit({ work: `GEMM shaders, n = ${small}`, reading: `${rates.join(', ')} GFLOP/s; ${chosen} was chosen` });

  for (const n of SIZES) {
    const [a, b] = [noise(n, 1), noise(n, 2)];
    const [ours, runtime, jax] = await agreeingRace(
      'GEMM',
      () => product(backend, a, b, n),
      () => rivals.runtimeProduct(a, b, n),
      () => rivals.jaxProduct(a, b, n),
    );
    const [ourGram, jaxGram] = await agreeingRace(
      'Gram',
      () => fullGram(backend, a, n),
      () => rivals.jaxGram(a, n),
    );
    for (const [name, own, other] of [['GEMM', ours, jax] as const, ['Gram', ourGram, jaxGram] as const]) {
      emit({
        work: `WGSL ${name}, n = ${n}`,
        reading: `${duration(own)}: ${times(runtime / own)} ONNX Runtime’s MatMul, ${times(other / own)} jax-js`,
        target: { text: '8×, and ahead', met: runtime / own >= 8 && other > own },
      });
    }
  }

  const n = CHOLESKY_SIZE;
  const h = await fullGram(backend, noise(n, 3), n, n);
  const [ours, jax] = await agreeingRace(
    'Cholesky',
    () => lowerFactor(backend, h, n),
    () => rivals.jaxCholesky(h, n),
  );
  emit({
    work: `WGSL Cholesky, K = ${n}`,
    reading: `${duration(ours)}: ${times(jax / ours)} jax-js`,
    target: { text: 'ahead', met: jax > ours },
  });
}
