import { expect, type Page } from '@playwright/test';
import { readFileSync } from 'node:fs';
import { writeNpz } from '../src/base/numpy';
import { tensorFrom } from '../src/onnx/tensors';
import { smallProject } from './files';
import { drop, measured, save, settled, slider, test, BY_HAND } from './page';
import { perplexity } from './perplexity';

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

test('a decoder with an empty cache runs on WebGPU @gpu', async ({ page }) => {
  const folder = new URL('../src/hf/testing/transformers/llama/', import.meta.url);
  const files = ['config.json', 'model.safetensors'].map((name) => ({
    name,
    bytes: new Uint8Array(readFileSync(new URL(name, folder))),
  }));
  const ids = tensorFrom(
    'int64',
    Array.from({ length: 48 }, (_, i) => (i * i) % 11),
    [6, 8],
  );
  const reports = [];
  for (const runtime of ['wasm', 'webgpu']) {
    await page.goto(`/?runtime=${runtime}${BY_HAND}`);
    await expect(page.getByRole('button', { name: 'Choose files' }).first()).toBeVisible();
    await drop(page, ...files, { name: 'calib.npz', bytes: await writeNpz({ input_ids: ids }) });
    await settled(page);
    reports.push(JSON.parse((await save(page, 'JSON report')).toString()));
  }
  expect(reports[1].runtime).toMatch(/^ONNX Runtime on WebGPU, [^()]*$/);
  // WGSL promises a sine, as in the rotary embedding, only to 2^−11.
  expect(reports[1].metric.float / reports[0].metric.float).toBeCloseTo(1, 3);
});

test('models run on WebGPU as on the CPU, and go on there once the device is lost @gpu', async ({ page }) => {
  const fetched: string[] = [];
  page.on('request', (request) => fetched.push(request.url()));
  const hasGpuBuild = () => fetched.some((url) => /asyncify.*\.wasm$/.test(url));
  const project = await smallProject('sotu-llama', 1);
  await page.goto(`/?runtime=webgpu${BY_HAND}`);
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
