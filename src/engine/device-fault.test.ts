import { expect, test } from 'vitest';
import { openCpuBackend } from '../compute/cpu/backend';
import { WebGpuBackend } from '../compute/webgpu/backend';
import { loadDawn } from '../compute/webgpu/dawn';
import { parseRecipe } from '../recipe/parse';
import { PROJECTS } from './testing/projects';

const recipe = parseRecipe({ method: 'optq', accumulator: 14 });

const FAULTS = {
  'was lost': (device: GPUDevice) => device.destroy(),
  // Within the adapter's limits, and beyond what the software one will allocate.
  'ran out of memory': (device: GPUDevice) =>
    device.createTexture({ size: [8192, 8192, 256], format: 'rgba32float', usage: GPUTextureUsage.COPY_DST }),
};

test.each(Object.entries(FAULTS))('a run whose GPU %s ends as a run on the CPU does', async (cause, fault) => {
  const device = await (await (await loadDawn()).requestAdapter())!.requestDevice();
  const project = PROJECTS.mlp(new WebGpuBackend(device, 'test'));
  await project.preview([recipe]);
  expect(project.parts.backend.kind).toBe('webgpu');
  const { report, file } = await project.measure(recipe, {
    onProgress: ({ detail }) => void (detail === 'b.up' && project.parts.backend.kind === 'webgpu' && fault(device)),
  });
  expect(report.backend).toBe('cpu');
  expect(project.parts.backend.description).toContain(cause);

  const plain = PROJECTS.mlp(await openCpuBackend());
  expect(Buffer.from(file).equals((await plain.measure(recipe)).file)).toBe(true);
  expect(await project.preview([recipe])).toEqual(await plain.preview([recipe]));
  await project.dispose();
  device.destroy();
});
