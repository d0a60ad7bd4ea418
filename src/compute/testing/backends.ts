import { afterAll, beforeAll, describe } from 'vitest';
import type { Backend } from '../backend';
import { openCpuBackend } from '../cpu/backend';
import { WebGpuBackend } from '../webgpu/backend';
import { loadDawn } from '../webgpu/dawn';
import type { DispatchLimits } from '../webgpu/dispatch';
import { alteredGpu, type Alteration } from './altered-gpu';

/** Without the self-check, so that a wrong shader fails its own test and is not replaced by the CPU. */
export async function openTestGpu(
  alter: Alteration = (source) => source,
  limits?: DispatchLimits,
): Promise<WebGpuBackend> {
  const adapter = await alteredGpu(await loadDawn(), 'test', alter).requestAdapter();
  return new WebGpuBackend(await adapter!.requestDevice(), 'test', limits);
}

/** Runs one suite on both backends. Without a GPU adapter the WebGPU half fails. */
export function onBothBackends(name: string, suite: (backend: () => Backend) => void) {
  describe.each(['cpu', 'webgpu'] as const)(`${name} on %s`, (kind) => {
    let backend: Backend;
    beforeAll(async () => {
      backend = await (kind === 'webgpu' ? openTestGpu() : openCpuBackend());
    });
    afterAll(() => backend?.dispose());
    suite(() => backend);
  });
}
