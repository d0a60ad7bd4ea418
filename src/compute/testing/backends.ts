import { afterAll, beforeAll, describe } from 'vitest';
import type { Backend } from '../backend';
import { openBackend } from '../select';
import { loadDawn } from '../webgpu/dawn';

/** Runs one suite on both backends. Without a GPU adapter the WebGPU half fails. */
export function onBothBackends(name: string, suite: (backend: () => Backend) => void) {
  describe.each(['cpu', 'webgpu'] as const)(`${name} on %s`, (kind) => {
    let backend: Backend;
    beforeAll(async () => {
      backend = await openBackend(kind, kind === 'webgpu' ? await loadDawn() : undefined);
    });
    afterAll(() => backend?.dispose());
    suite(() => backend);
  });
}
