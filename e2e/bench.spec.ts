import { expect } from '@playwright/test';
import { test } from './page';

test('the benchmark measures, says what it could not, and copies its result', async ({ page, context }) => {
  await context.grantPermissions(['clipboard-read', 'clipboard-write']);
  await page.getByRole('button', { name: 'Benchmark' }).click();
  for (const name of [/^One layer/, /^Preview/, /^A large layer/, /^The page/]) {
    await page.getByRole('checkbox', { name }).uncheck();
  }
  await page.getByRole('button', { name: 'Run the benchmark' }).click();
  await expect(page.getByRole('row', { name: /K = 256, C = 256, D = 4096/ })).toContainText(/× the first; [\d.]+ MB/);
  await page.getByRole('button', { name: 'Copy the result' }).click();
  const copied = await page.evaluate(() => navigator.clipboard.readText());
  expect(copied).toMatch(/^Adapter: none, as WebGPU found no adapter\. CPU: WebAssembly SIMD/);
  expect(copied).toContain('| WebGPU: kernels | Not measured');
});
