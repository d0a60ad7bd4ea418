import { expect } from '@playwright/test';
import { auditFile } from '../src/audit/audit';
import { smallProject } from './files';
import { drop, measured, save, test } from './page';

test('audits a file that it exported', async ({ page }) => {
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 2)));
  await measured(page);
  const bytes = new Uint8Array(await save(page, 'Export ONNX'));
  await drop(page, { name: 'quantized.onnx', bytes });

  const view = page.getByRole('region', { name: 'Audit' });
  const { requiredBits, layers } = auditFile(bytes, 'quantized.onnx', {});
  await expect(view.getByRole('heading')).toHaveText('Audit QDQ');
  await expect(page.locator('.audit .recharts-bar-rectangle')).toHaveCount(layers.length);
  await expect(page.locator('.audit tbody tr')).toHaveCount(layers.length);

  const width = view.getByLabel('P Accumulator bits');
  await width.fill(String(requiredBits));
  await expect(view.getByTestId('verdict')).toContainText('Safe:');
  await width.fill(String(requiredBits - 1));
  await expect(view.getByTestId('verdict')).toContainText('Unsafe:');
  await view.getByLabel('T Inputs in a tile').fill('8');
  const saved = JSON.parse(String(await save(page, 'Download JSON')));
  expect(saved).toEqual(auditFile(bytes, 'quantized.onnx', { accumulator: requiredBits - 1, tile: 8 }));

  await expect(page.getByTestId('keeping')).toHaveText('Kept in this browser');
  await page.reload();
  await expect(width).toHaveValue(String(requiredBits - 1));
  await expect(view.getByLabel('T Inputs in a tile')).toHaveValue('8');
});
