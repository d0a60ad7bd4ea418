import { expect } from '@playwright/test';
import { smallProject } from './files';
import { drop, test, tab } from './page';

test('both orders are measured against the threshold, and either loads into the studio', async ({ page }) => {
  const { model, calibration, evaluation } = await smallProject('sotu-llama', 2);
  await drop(page, model, calibration, evaluation);
  await tab(page, 'Pruning order');
  const measure = page.getByRole('button', { name: 'Measure both orders' });
  await measure.click();
  await page.locator('.sparsity').getByRole('button', { name: 'Cancel' }).click();
  await measure.click();

  const collisions = page.getByRole('region', { name: 'Collisions' });
  await expect(collisions).toContainText(/[1-9][\d,]* of [\d,]+ groups/, { timeout: 90_000 });
  await expect(collisions.locator('tbody tr')).toHaveCount(4);
  await expect(page.locator('.sparsity .recharts-line-curve')).toHaveCount(2);
  const value = async (run: string) =>
    Number((await page.getByTestId(`run-${run}`).locator('strong').innerText()).replaceAll(',', ''));
  const sum = (await value('prune-alone')) + (await value('quantize-alone')) - (await value('float'));
  expect(await value('threshold')).toBeCloseTo(sum, 1);

  const load = page.getByRole('button', { name: 'Load “Quantize first”' });
  await load.click();
  await expect(load).toBeDisabled();
  await expect(page.locator('.result')).toContainText(
    await page.getByTestId('run-quantize-first').locator('strong').innerText(),
  );

  await page.getByLabel('Pattern to compare').selectOption('50%');
  await expect(page.getByTestId('run-prune-first')).toContainText('–');
  await expect(page.getByTestId('run-quantize-alone')).not.toContainText('–');
});
