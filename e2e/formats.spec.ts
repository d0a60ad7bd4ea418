import { expect } from '@playwright/test';
import { smallProject } from './files';
import { drawnPath, drop, measured, save, slider, test, tab } from './page';
import { perplexity } from './perplexity';

test('a refused format has a way through, MXFP4 exports what was measured, and BBQ is drawn', async ({ page }) => {
  const { model, calibration, evaluation } = await smallProject('sotu-llama', 2);
  await drop(page, model, calibration, evaluation);
  const weights = page.getByRole('combobox', { name: 'Weight format' });
  await expect(weights.getByRole('option', { name: 'MXFP4 E2M1' })).toBeDisabled();
  await page
    .locator('.setting', { has: weights })
    .getByText(/^Why .* off$/)
    .first()
    .click();
  const refusal = page.locator('.refusal', { hasText: 'an integer accumulator needs integer weights' });
  await refusal.getByRole('button', { name: 'Drop the accumulator limit' }).click();

  await page.getByRole('radio', { name: 'ED', exact: true }).check();
  await weights.selectOption('MXFP4 E2M1');
  await page.getByRole('combobox', { name: 'Activation format' }).selectOption('MXFP4 E2M1');
  await expect(slider(page, 'P')).toBeDisabled();
  await measured(page);
  expect(await drawnPath(page, 'preview', 'ed')).not.toBeNull();
  await expect(page.getByTestId('chart-measured')).toContainText('Packed size');
  await expect(page.getByTestId('chart-entropy')).toContainText('Ceiling, M = 4');

  await tab(page, 'BBQ');
  await expect(page.getByText('BBQ is meant for training')).toBeVisible();
  await page.getByRole('radio', { name: '4 bits' }).check();
  await expect(page.getByTestId('bbq-step')).toHaveCount(5);
  await expect(page.getByTestId('bbq-step').last().locator('.recharts-bar-rectangle')).toHaveCount(16);
  const bbq = page.getByRole('row', { name: /^BBQ/ });
  await expect(bbq).toContainText(/3\.9\d\d/);
  const ofWeights = await bbq.textContent();
  await page.getByRole('radio', { name: 'Input activations' }).check();
  await expect(bbq).not.toHaveText(ofWeights ?? '');

  const shown = Number((await page.getByTestId('metric').innerText()).replaceAll(',', ''));
  expect(Math.abs((await perplexity(await save(page, 'Export ONNX'), evaluation)) / shown - 1)).toBeLessThan(0.001);
  const { recipe } = JSON.parse((await save(page, 'JSON report')).toString());
  expect(recipe).toMatchObject({ method: 'ed', weights: 'mxfp4_e2m1', activations: 'mxfp4_e2m1' });
});
