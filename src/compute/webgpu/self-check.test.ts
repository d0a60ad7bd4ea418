import { expect, test } from 'vitest';
import { DeviceError } from '../../base/errors';
import { openCpuBackend } from '../cpu/backend';
import { hadamard } from '../ops/cast';
import { download, withScope } from '../scope';
import { openBackend } from '../select';
import { alteredGpu, sabotage, type Alteration } from '../testing/altered-gpu';
import { openTestGpu } from '../testing/backends';
import { hostile } from '../testing/hostile';
import { loadDawn } from './dawn';
import { KNOWN_PROBLEMS } from './known-problems';
import type { ShaderName } from './pipelines';
import { checkShader } from './self-check';

const dawn = await loadDawn();
const cpu = await openCpuBackend(undefined, 1);

async function opened(name: string, alter: Alteration) {
  const backend = await openBackend('webgpu', alteredGpu(dawn, name, alter));
  backend.dispose();
  return backend;
}

test('a GPU that rounds as badly as WGSL allows passes, and is checked only once', async () => {
  const first = await opened('hostile', hostile);
  expect([first.kind, first.notice]).toEqual(['webgpu', undefined]);
  expect((await opened('hostile', hostile)).counters.dispatches).toBe(0);
});

/** A small fault in each shader, of a kind that a driver might cause. */
const FAULTS: Record<ShaderName, [string, string]> = {
  arrange: ['(row > col)', '(row < col)'],
  gemm: ['if (bLayout == ALONG) { return transpose(block); }', ''],
  gemm_wide: ['left(row + 12, k)', 'left(row + 8, k)'],
  gemm_shared: ['(p.k - front + 3) / 4', '(p.k - front - 1) / 4'],
  rescale: ['groups[i]', 'groups[0]'],
  column_dots: ['j] += sum', 'j] = sum'],
  substitute: ['k < i', 'k < i - 1'],
  factor_block: ['sqrt(pivot)', '1.001 * sqrt(pivot)'],
  error_feedback: ['round(shrunk)', 'floor(shrunk + 0.5)'],
  choose_mask: ['k < i; k++', 'k < 0; k++'],
  diffuse: ['if (k != l)', 'if (k < l)'],
  refit_scales: ['1 + growth', '1 + 0.99 * growth'],
  coordinate_descent: ['t < p.trades', 't < 0'],
  descend: ['quotient(radius, max(norm, radius))', 'select(0, radius / max(norm, radius), radius < 0x1p126f)'],
  cast: ['x >= grid.thresholds', 'x > grid.thresholds'],
  cast_long: ['atomicMax', 'atomicStore'],
  hadamard: ['x[low] - x[high]', 'x[high] - x[low]'],
  code_statistics: ['sums.yx', 'sums'],
};

test.each(Object.keys(KNOWN_PROBLEMS) as ShaderName[])('a fault in %s is found', async (shader) => {
  const backend = await openTestGpu(sabotage(shader, ...FAULTS[shader]));
  expect((await checkShader(backend, cpu, shader))?.message).toBe(
    `The ${shader} shader gives wrong results on this GPU`,
  );
  backend.dispose();
});

test.each([
  ['gives wrong results', ...FAULTS.gemm_wide],
  ['does not compile', 'fn main', 'fun main'],
])('a shader that %s sends the work to the CPU, though WebGPU was asked for', async (fault, text, replacement) => {
  const notice = expect.stringContaining(`CPU, as the gemm_wide shader ${fault} on this GPU`);
  expect(await opened(fault, sabotage('gemm_wide', text, replacement))).toMatchObject({ kind: 'cpu', notice });
  expect(await opened(fault, (source) => source)).toMatchObject({ kind: 'cpu', notice });
});

test('a shader that fails to compile later on is a fault of the device, which a project survives', async () => {
  const backend = await openTestGpu(sabotage('hadamard', 'fn main', 'fun main'));
  const result = withScope(backend, (scope) => {
    const flat = scope.zeros(1, 4);
    hadamard(flat, { length: 4, inner: 1, block: 4 });
    return download(flat);
  });
  await expect(result).rejects.toThrow(DeviceError);
  backend.dispose();
});
