import { expect, type Page } from '@playwright/test';
import { smallProject } from './files';
import { perplexity } from './perplexity';
import { drop, measured, save, settled, slider, test } from './page';

/** Waits for the measured run. Both of its scores must be those that a plain CPU session gives for the files. */
async function checkedRuntime(page: Page, { model, evaluation }: Awaited<ReturnType<typeof smallProject>>) {
  await settled(page);
  const { metric, runtime } = JSON.parse((await save(page, 'JSON report')).toString());
  expect(metric.float / (await perplexity(model.bytes, evaluation))).toBeCloseTo(1, 4);
  // An activation at the edge of two codes may round the other way.
  const exported = await perplexity(await save(page, 'Export ONNX'), evaluation);
  expect(Math.abs(metric.quantized / exported - 1)).toBeLessThan(0.005);
  await expect(page.getByTestId('runtime')).toHaveText(runtime);
  return runtime;
}

test('models run on WebGPU as on the CPU, and go on there once the device is lost @gpu', async ({ page }) => {
  const fetched: string[] = [];
  page.on('request', (request) => fetched.push(request.url()));
  const hasGpuBuild = () => fetched.some((url) => /asyncify.*\.wasm$/.test(url));
  const project = await smallProject('sotu-llama', 1);
  await page.goto('/?runtime=webgpu');
  await expect(page.getByRole('button', { name: 'Choose files' })).toBeVisible();
  expect(hasGpuBuild()).toBe(false);

  await drop(page, ...Object.values(project));
  // Any graph that had left the GPU would add a remark in brackets.
  expect(await checkedRuntime(page, project)).toMatch(/^ONNX Runtime on WebGPU, [^()]*$/);
  expect(hasGpuBuild()).toBe(true);

  await page
    .workers()
    .find((worker) => /\/worker-[\w-]+\.js$/.test(worker.url()))!
    .evaluate(() => {
      const { createBindGroup } = GPUDevice.prototype;
      GPUDevice.prototype.createBindGroup = function (descriptor) {
        this.destroy();
        return createBindGroup.call(this, descriptor);
      };
    });
  await slider(page, 'M').press('ArrowRight');
  await measured(page);
  await expect(page.getByTestId('runtime')).toContainText('WebAssembly');
  expect(await checkedRuntime(page, project)).toMatch(/^ONNX Runtime on WebAssembly.*the GPU device was lost/);
});
