import { expect } from '@playwright/test';
import { auditFile } from '../src/audit/audit';
import { unzip } from '../src/base/testing/zip';
import { smallProject } from './files';
import { drawnPath, drop, measured, save, settled, slider, test } from './page';

test.use({ newcomer: true });

test('on a phone, a demo’s answer is on the first screen and stays there while a slider moves', async ({ page }) => {
  await page.setViewportSize({ width: 390, height: 700 });
  await page.getByRole('button', { name: /Fashion-MNIST CNN/ }).press('Enter');
  await settled(page);
  expect(await page.evaluate(() => document.activeElement?.tagName)).toBe('MAIN');
  const result = page.getByRole('complementary', { name: 'Result' });
  await expect(result).toContainText(/Top-1 accuracy.*Float model9\d\.\d\d %Change.* ± .*Cannot overflow 16 bits/);
  await expect(result).toBeInViewport({ ratio: 1 });
  await expect(page.getByTestId('chosen')).toContainText(/^N\d.* bits/);

  await slider(page, 'N').evaluate((element) => element.scrollIntoView({ block: 'center' }));
  const place = await slider(page, 'N').boundingBox();
  await slider(page, 'N').press('ArrowLeft');
  await expect(result).toContainText('Waiting');
  await expect(result).toBeInViewport({ ratio: 1 });
  expect(await slider(page, 'N').boundingBox()).toEqual(place);
  expect(await page.evaluate(() => [scrollY > 0, document.documentElement.scrollWidth])).toEqual([true, 390]);
});

test('the frontier has three series and both bounds a click away, and a target gets its own export', async ({
  page,
}) => {
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 2)));
  await measured(page);
  const series = page.getByRole('group', { name: 'Series' });
  await expect(series.getByRole('button')).toHaveText(['Tightbit', 'AXE (OPTQ)', 'EP-init']);
  for (const name of ['Hide AXE (OPTQ)', 'Hide EP-init']) await series.getByRole('button', { name }).click();
  for (const bound of ['Norm bound', 'Box bound']) await series.getByRole('combobox').selectOption(bound);
  for (const bound of ['norm', 'box']) await expect.poll(() => drawnPath(page, 'measured', bound)).toMatch(/L/);
  await settled(page);
  // With so few samples, all three score the same.
  await page.getByTestId('chart-measured').locator('[data-point="box 16"]').hover();
  await expect(page.locator('.reading')).toContainText(/Box bound.*Norm bound/);

  const names = new Set<string>();
  page.on('download', (download) => names.add(download.suggestedFilename()));
  expect(auditFile(await save(page, 'Export ONNX'), 'download', { accumulator: 16 }).safe).toBe(true);
  await page.getByText('More settings').click();
  await page.getByRole('textbox', { name: 'Damping' }).fill('much');
  await expect(page.getByText('Give a number.')).toBeVisible();
  await page.getByRole('textbox', { name: 'Damping' }).fill('0,02');
  await page.keyboard.press('Enter');
  await settled(page);
  await save(page, 'Export ONNX');
  expect(names.size).toBe(2);

  await page.getByRole('combobox', { name: 'Target' }).selectOption('cortex-m');
  await settled(page);
  const files = Object.keys(await unzip(await save(page, 'Export for C')));
  expect(files.map((name) => name.replace(/^.*?(_test)?\./, '$1.'))).toEqual(['.c', '.h', '_test.c']);
});
