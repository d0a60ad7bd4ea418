import { expect } from '@playwright/test';
import { auditFile } from '../src/audit/audit';
import { smallProject } from './files';
import { drop, measured, save, slider, test, tab, settled } from './page';

test('goal seek can be cancelled, and its answer exports and passes the audit', async ({ page }) => {
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 8)));
  await page.getByRole('combobox', { name: 'Hardware' }).selectOption('16-bit, tiles of 64');
  await expect(slider(page, 'T')).toHaveAttribute('aria-valuetext', '64');
  await page.getByRole('radio', { name: 'Budget fit' }).check();
  await expect(page.getByRole('radio', { name: 'Built in' })).toBeChecked();
  await page.getByRole('radio', { name: 'RTN' }).check();

  await page.getByRole('button', { name: 'Find the narrowest accumulator' }).click();
  const dialog = page.getByRole('dialog');
  await dialog.getByRole('textbox', { name: 'Tolerance' }).fill('5');
  await expect(dialog).toContainText('top-1 accuracy that loses at most 5%');
  await dialog.getByRole('button', { name: 'Search' }).click();
  await dialog.getByRole('button', { name: 'Cancel' }).click();
  await expect(dialog.getByRole('status')).toContainText('Cancelled');

  await dialog.getByRole('button', { name: 'Search' }).click();
  await expect(dialog.getByRole('status')).toContainText('The narrowest accumulator');
  const P = Number(/has (\d+) bits/.exec(await dialog.getByRole('status').innerText())?.[1]);
  await expect(dialog.getByRole('row', { name: new RegExp(`^${P - 1} bits.*Misses`) })).toHaveCount(3);
  expect(await page.evaluate(() => document.activeElement?.closest('[role=dialog]') !== null)).toBe(true);
  const runs = (await dialog.getByRole('row').count()) - 1;
  await expect(dialog.getByRole('status')).toContainText('It is now the studio’s recipe');
  await dialog.getByRole('radio', { name: 'Best fit for my hardware' }).check();
  await dialog.getByRole('combobox', { name: 'Hardware' }).selectOption('One 32-bit register');
  await expect(dialog.getByRole('status')).toContainText('The studio’s recipe has changed since');
  await dialog.getByRole('button', { name: 'See it in the studio' }).click();

  await settled(page);
  const drawn = page.getByTestId('chart-measured').locator('[data-point^="rtn"]');
  expect(await drawn.count()).toBeGreaterThanOrEqual(runs);
  const file = await save(page, 'Export ONNX');
  const { recipe, metric } = JSON.parse((await save(page, 'JSON report')).toString());
  expect(recipe).toMatchObject({ accumulator: P, tile: 64 });
  expect(metric.quantized).toBeGreaterThanOrEqual(0.95 * metric.float);
  expect(auditFile(file, 'download', recipe).safe).toBe(true);
});

test('layers take formats of their own or from a size budget, and another model drops them', async ({ page }) => {
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 2)));
  await page.getByRole('radio', { name: 'RTN' }).check();
  await tab(page, 'Layers');
  const table = page.getByRole('region', { name: 'Layers' });
  const weights = table.getByRole('combobox', { name: /: weights$/ });
  await weights.nth(1).focus();
  await weights.nth(1).selectOption('float');
  await expect(table).toContainText('the recipe leaves it in float');
  await table.getByRole('button', { name: 'Reset 1 layer' }).click();
  await expect(weights.nth(1)).toHaveValue('');

  await table.getByRole('button', { name: 'Fit a size budget' }).click();
  const dialog = page.getByRole('dialog');
  await dialog.getByRole('textbox').fill('1 kB');
  await dialog.getByRole('button', { name: 'Allocate' }).click();
  await expect(dialog.getByRole('status')).toContainText('the smallest possible size');
  await dialog.getByRole('textbox').fill('50 kB');
  await dialog.getByRole('button', { name: 'Allocate' }).click();
  await dialog.getByRole('button', { name: 'See it in the studio' }).click();
  await expect(weights.nth(1)).toHaveValue(/^int/);
  await measured(page);
  expect(JSON.parse((await save(page, 'JSON report')).toString()).size.packedBytes).toBeLessThanOrEqual(50_000);

  await drop(page, ...Object.values(await smallProject('sotu-llama', 1)));
  await expect(page.getByRole('complementary', { name: 'Result' })).toContainText('Perplexity');
  await expect(table).toBeVisible();
  await expect(page.getByRole('button', { name: /^Reset \d+ layer/ })).toHaveCount(0);
  await expect(page.getByRole('alert')).toHaveCount(0);
});
