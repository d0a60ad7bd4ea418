import { expect } from '@playwright/test';
import Papa from 'papaparse';
import { smallProject } from './files';
import { drop, save, slider, startSmallSweep, test } from './page';

test('a sweep is cancelled, resumed, sorted, saved and loaded', async ({ page }) => {
  const { model, calibration, evaluation } = await smallProject('fashion-cnn', 4);
  await drop(page, evaluation, model, calibration);
  await page.getByRole('button', { name: 'Cancel' }).and(page.locator('.viewbar button')).click();
  const table = await startSmallSweep(page);
  const form = page.getByRole('region', { name: 'Grid' });
  const rows = table.locator('tbody tr');
  await rows.first().waitFor();
  await form.getByRole('button', { name: 'Cancel' }).dispatchEvent('click');
  await form.getByRole('button', { name: 'Resume' }).click();
  await expect(table.getByRole('heading')).toHaveText('4 points, 4 measured');
  await expect(page.getByTestId('chart-sweep-measured').locator('[data-point]')).toHaveCount(4);

  const { points } = JSON.parse((await save(page, 'Save JSON')).toString());
  const { data } = Papa.parse((await save(page, 'Save CSV')).toString(), { header: true, skipEmptyLines: true });
  expect(data.map((row) => [Number(row.measured), row.safe])).toEqual(points.map((p) => [p.measured.metric, 'true']));

  const chart = page.getByTestId('chart-measured');
  for (const cost of ['packedBytes', 'bitOperations', 'width']) {
    await chart.getByLabel('Plot against').selectOption(cost);
    for (const point of points) await expect(chart.locator(`[data-point="optq ${point[cost]}"]`).first()).toBeVisible();
  }

  for (let i = 0; i < 2; i++) await table.getByRole('button', { name: 'P', exact: true }).click();
  await expect(rows.locator('td:nth-of-type(3)')).toHaveText(['15', '15', '14', '14']);
  await rows.last().click();
  await expect(slider(page, 'P')).toHaveValue('14');

  await form.getByRole('checkbox', { name: '13', exact: true }).check();
  await form.getByRole('button', { name: 'Start sweep' }).dblclick();
  await expect(table.getByRole('heading')).toHaveText('6 points, 6 measured');
  expect(await page.evaluate(() => document.activeElement?.ariaLabel)).toBe('Grid');
  // A point's time would differ if it had been measured again.
  expect(JSON.parse((await save(page, 'Save JSON')).toString()).points).toEqual(expect.arrayContaining(points));
});
