import { expect, type Page } from '@playwright/test';
import { smallProject } from './files';
import { drawnPath, drop, measured, save, slider, test } from './page';
import { perplexity } from './perplexity';

const CHARTS = ['preview', 'entropy', 'sparsity'];
const EIGHT_POINTS = /^M[\d.,]+(L[\d.,]+){7}$/;

/** Waits for every series, since a late one moves the axes and with them the others' paths. */
async function settledPaths(page: Page) {
  await expect(page.getByTestId('chart-preview')).toHaveAttribute('aria-busy', 'false');
  for (const chart of CHARTS) await expect.poll(() => drawnPath(page, chart, 'ep-init')).not.toBeNull();
  return Promise.all(CHARTS.map((chart) => drawnPath(page, chart, 'optq')));
}

test('drop, move each slider, and export what was measured @both', async ({ page }, { project }) => {
  const hasAdapter = await page.evaluate(async () => Boolean(await navigator.gpu?.requestAdapter()));
  expect(hasAdapter).toBe(project.name === 'webgpu');

  const { model, calibration, evaluation } = await smallProject('sotu-llama', 2);
  await drop(page, evaluation, model, calibration);
  await expect(page.getByTestId('backend')).toContainText(hasAdapter ? 'Running on WebGPU' : 'Running on CPU');

  await page.getByRole('button', { name: 'Hide Tightbit' }).click();
  let before = await settledPaths(page);
  for (const symbol of ['M', 'N', 'P', 'T'] as const) {
    await slider(page, symbol).press('ArrowLeft');
    // The chart library draws a frame or so after the page has its data.
    const moved = async () =>
      (await settledPaths(page)).map((path, i) => EIGHT_POINTS.test(path ?? '') && path !== before[i]);
    await expect.poll(moved, { message: `${symbol} moves all three charts` }).toEqual([true, true, true]);
    before = await settledPaths(page);
  }

  await measured(page);
  await page.getByRole('button', { name: 'Cancel' }).click();
  await expect(page.getByTestId('verdict')).toContainText('Cannot overflow 15 bits');
  const shown = Number((await page.getByTestId('metric').innerText()).replaceAll(',', ''));
  const file = await save(page, 'Export ONNX');
  expect(Math.abs((await perplexity(file, evaluation)) / shown - 1)).toBeLessThan(0.001);

  const report = JSON.parse((await save(page, 'JSON report')).toString());
  expect(report).toMatchObject({
    backend: project.name,
    evaluatedOn: 'evaluation',
    recipe: { weights: 'int3', activations: 'uint7', accumulator: 15, tile: expect.any(Number) },
    size: { fileBytes: file.length },
  });
  expect(report.metric.float / (await perplexity(model.bytes, evaluation))).toBeCloseTo(1, 3);
});

test('points load their recipes, conflicts are refused, and work can be cancelled and resumed', async ({ page }) => {
  await drop(page, ...Object.values(await smallProject('sotu-llama', 2)));
  await measured(page);
  await page.getByRole('button', { name: 'Cancel' }).click();
  await expect(page.getByRole('progressbar')).toHaveCount(0);
  const points = page.getByTestId('chart-measured').locator('[data-point]');
  const count = await points.count();
  await page.getByRole('button', { name: /Measure \d+ more/ }).click();
  await expect.poll(() => points.count()).toBeGreaterThan(count);
  await page.getByRole('button', { name: 'Cancel' }).click();

  await expect(page.getByRole('radio', { name: 'Float' })).toBeDisabled();
  const why = page.locator('.refusals', { hasText: 'an integer accumulator needs integer activations' });
  await why.getByText(/^Why .* off$/).click();
  await expect(why.getByText('an integer accumulator needs integer activations')).toBeVisible();

  await page.getByTestId('chart-entropy').locator('[data-point="ep-init 17"]').click();
  await expect(slider(page, 'P')).toHaveValue('17');
  await expect(page.getByRole('radio', { name: 'EP-init' })).toBeChecked();

  await page.getByRole('radio', { name: 'Naive' }).check();
  await page.getByRole('textbox', { name: 'Exact tile size' }).fill('100');
  await page.keyboard.press('Enter');
  await expect(slider(page, 'T')).toHaveAttribute('aria-valuetext', '100');
  await slider(page, 'P').fill('12');
  await expect(page.getByTestId('verdict')).toContainText('Can overflow 12 bits');

  await page.getByRole('checkbox', { name: 'Unconstrained' }).check();
  await page.getByRole('checkbox', { name: 'Unconstrained' }).uncheck();
  await expect(slider(page, 'P')).toHaveValue('12');
  await page.getByRole('checkbox', { name: 'Unconstrained' }).check();
  await page.getByRole('radio', { name: 'Float' }).check();
  await expect(slider(page, 'P')).toBeDisabled();
  await expect(page.getByTestId('verdict')).toContainText('No integer accumulator');
});
