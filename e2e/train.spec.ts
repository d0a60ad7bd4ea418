import { expect } from '@playwright/test';
import { auditFile } from '../src/audit/audit';
import { save, slot, test } from './page';

test('a run trains, pauses, exports and opens in the studio @both', async ({ page }, { project }) => {
  await page.getByRole('button', { name: 'Train', exact: true }).click();
  await page.getByRole('button', { name: 'Fashion-MNIST' }).click();
  await page.getByRole('combobox', { name: 'Method' }).selectOption('A2Q+');
  await page.getByRole('slider', { name: 'Accumulator bits' }).fill('14');
  await page.getByRole('textbox', { name: 'Steps' }).fill(project.name === 'webgpu' ? '20' : '300');
  await page.getByRole('button', { name: 'Start training' }).click();
  const run = page.getByRole('region', { name: 'Runs' }).getByRole('row').nth(1);
  await run.getByRole('button', { name: 'Pause' }).click();
  await expect(run).toContainText('Paused');
  await run.getByRole('button', { name: 'Resume' }).click();
  await expect(run).toContainText('Cannot overflow 14 bits');

  const { checkpoints, device } = JSON.parse((await save(page, 'Report')).toString());
  expect(device).toBe(project.name === 'webgpu' ? 'webgpu' : 'wasm');
  expect(checkpoints.at(-1).loss).toBeLessThan(0.9 * checkpoints[0].loss);
  await expect(page.getByTestId('curve-loss').locator('.recharts-line-curve')).toHaveCount(1);
  const audit = auditFile(await save(page, 'Export ONNX'), 'trained.onnx', { accumulator: 14 });
  expect([audit.safe, audit.layers.length]).toEqual([true, 2]);

  await page.getByRole('textbox', { name: 'Steps' }).fill('100000');
  await page.getByRole('button', { name: 'Start training' }).click();
  await page.getByRole('button', { name: 'Cancel' }).click();
  await expect(page.getByRole('cell', { name: 'Cancelled' })).toBeVisible();
  await run.getByRole('button', { name: 'Open in the studio' }).click();
  await expect(slot(page, 'Model')).toContainText('QDQ');
});

test('a preset takes the typed numbers, and finished runs outlast other data and a reload', async ({ page }) => {
  await page.getByRole('button', { name: 'Train', exact: true }).click();
  const box = (name: string) => page.getByRole('textbox', { name });
  await box('Steps').fill('many');
  await expect(page.getByText('Steps: give a number.')).toBeVisible();
  for (const [name, text] of Object.entries({ Steps: '2', Seed: '1,000', 'Learning rate': '0,01' }))
    await box(name).fill(text);
  const done = page.getByRole('region', { name: 'Runs' }).getByRole('row', { name: /seed 1000.*Done/ });
  await page.getByRole('button', { name: /^MU8 against FP8/ }).click();
  await expect(done).toHaveCount(2);
  await page.getByRole('button', { name: /^BBQ against QuEST/ }).click();
  await expect(done).toHaveCount(4);

  await page.reload();
  await expect(done).toHaveCount(4);
  await expect(box('Seed')).toHaveValue('1,000');
  const { plan } = JSON.parse((await save(page, done.first().getByRole('button', { name: 'Report' }))).toString());
  expect(plan).toMatchObject({ seed: 1000, steps: 2, learningRate: 0.01 });
});
