import { expect, type Page, type Worker } from '@playwright/test';
import { smallProject } from './files';
import { drop, measured, save, settled, slider, slot, startSmallSweep, tab, test } from './page';

/** The threads of the runtime and the solver are workers too, and have other names. */
const isEngine = (worker: Worker) => /\/worker-[\w-]+\.js$/.test(worker.url());
const engineOf = (page: Page) => page.workers().findLast(isEngine)!;

/** Runs `fault` in the engine once a sweep has measured a point, and checks that the sweep ends with that point intact. */
async function duringSweep(page: Page, fault: () => void) {
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 4)));
  await page.locator('.viewbar').getByRole('button', { name: 'Cancel' }).click();
  const engine = engineOf(page);
  const table = await startSmallSweep(page);
  await expect(table.getByRole('heading')).toHaveText(/4 points, [123] measured/);
  await engine.evaluate(fault);
  const measuredPoints = async () =>
    JSON.parse((await save(page, 'Save JSON')).toString()).points.filter((point) => point.measured);
  const before = await measuredPoints();
  await expect(table.getByRole('heading')).toHaveText('4 points, 4 measured');
  const after = await measuredPoints();
  // A point's time would differ if it had been measured again.
  expect(after).toEqual(expect.arrayContaining(before));
  expect(after.map((point) => point.measured.safe)).toEqual([true, true, true, true]);
}

test('the GPU device is lost in mid-sweep @gpu', async ({ page }) => {
  await duringSweep(page, () => {
    const { createBindGroup } = GPUDevice.prototype;
    GPUDevice.prototype.createBindGroup = function (descriptor) {
      this.destroy();
      return createBindGroup.call(this, descriptor);
    };
  });
  await expect(page.getByRole('alert')).toContainText('The GPU failed, so the work goes on with the CPU');
  await expect(page.getByTestId('backend')).toContainText(/Running on CPU.*device was lost/);
  const sweep = JSON.parse((await save(page, 'Save JSON')).toString());
  expect(sweep).toMatchObject({ backend: 'cpu', backends: ['cpu', 'webgpu'] });
});

test('a shader that gives wrong results is named, and the CPU does the work @gpu', async ({ page, context }) => {
  await context.route('**/assets/*.js', async (route) => {
    const response = await route.fetch();
    await route.fulfill({ response, body: (await response.text()).replace('j] += sum;', 'j] -= sum;') });
  });
  await page.reload();
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 4)));
  await measured(page);
  await expect(page.getByRole('alert')).toContainText('CPU, as the column_dots shader gives wrong results');
  expect(JSON.parse((await save(page, 'JSON report')).toString()).backend).toBe('cpu');
});

test('the worker dies in mid-sweep', async ({ page }) => {
  await duringSweep(page, () => void setTimeout(() => self.close()));
  await expect(page.getByRole('alert')).toContainText('The engine was stopped. It has been started again');
});

test('an allocation fails once, and then again and again', async ({ page }) => {
  const starve = (worker: Worker) =>
    worker.evaluate(() => {
      // Every large array of codes asks for more than any machine has.
      self.Int8Array = new Proxy(Int8Array, {
        construct: (Real, args) =>
          new Real(...((args[0]?.length ?? args[0]) > 1000 ? [new ArrayBuffer(2 ** 45)] : args)),
      });
    });
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 4)));
  await settled(page);
  await starve(engineOf(page));
  await slider(page, 'P').fill('15');
  await expect(page.getByTestId('verdict')).toContainText('Cannot overflow 15 bits');
  await expect(page.getByRole('alert')).toContainText(/ran out of memory .*array buffer.* started again/);

  const starveNew = (worker: Worker) => void (isEngine(worker) && starve(worker));
  page.on('worker', starveNew);
  await starve(engineOf(page));
  await slider(page, 'P').fill('14');
  await expect(page.locator('.views').getByRole('alert')).toContainText(/ran out of memory.*twice.*Fewer samples/);
  page.off('worker', starveNew);
  await page.getByRole('button', { name: 'Try again' }).click();
  await expect(page.getByTestId('verdict')).toContainText('Cannot overflow 14 bits');
  for (const P of [14, 15, 16])
    await expect(page.getByTestId('chart-measured').locator(`[data-point="fit ${P}"]`)).toHaveCount(1);
});

test('a second model is dropped during a sweep', async ({ page }) => {
  const second = Object.values(await smallProject('sotu-llama', 1));
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 32)));
  const table = await startSmallSweep(page);
  await table.waitFor();
  await drop(page, ...second.map((file) => ({ ...file, name: `second-${file.name}` })));
  await expect(slot(page, 'Model')).toContainText('second-model.onnx');
  await measured(page);
  await tab(page, 'Sweep');
  await expect(table).toHaveCount(0);
  await expect(page.getByRole('alert')).toHaveCount(0);
  expect(JSON.parse((await save(page, 'JSON report')).toString()).metric.name).toBe('perplexity');

  await page.goBack();
  await expect(slot(page, 'Calibration')).toContainText('32 samples');
  await tab(page, 'Sweep');
  await expect(table.getByRole('heading')).toHaveText(/\d points?, \d measured/);
});
