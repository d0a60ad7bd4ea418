import { expect } from '@playwright/test';
import { createHash } from 'node:crypto';
import { unzip } from '../src/base/testing/zip';
import { smallProject } from './files';
import { drop, measured, save, settled, slider, test } from './page';

test('a ruined model is shown first and can be mended, and an export comes with its certificate', async ({ page }) => {
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 24)));
  await settled(page);
  await slider(page, 'P').press('Home');
  await measured(page);
  const ruined = page.getByRole('region', { name: 'Ruined' });
  await expect(ruined).toContainText(/Ruined: Top-1.*Every weight is 0 in 7 of 7 layers.*widen the accumulator/);
  await expect(page.getByTestId('verdict')).not.toHaveClass(/good/);
  const collapsed = { name: 'collapsed.onnx', bytes: new Uint8Array(await save(page, 'Export ONNX')) };
  await ruined.getByRole('button').click();
  await settled(page);
  await expect(ruined).toBeHidden();
  await expect(page.getByTestId('verdict')).toContainText(
    /Safe. Cannot overflow 18 bits.*98% of the multiply-accumulates/,
  );

  await page.getByRole('button', { name: 'More formats' }).click();
  await page.getByRole('checkbox', { name: /^Certificate/ }).check();
  const members = await unzip(await save(page, 'Save QONNX'));
  const { files, audit } = JSON.parse(Buffer.from(members['certificate.json']).toString());
  expect(files[0].sha256).toBe(createHash('sha256').update(members[files[0].name]).digest('hex'));
  expect([audit.verdict, Object.keys(members).at(-1)]).toEqual(['safe', 'check_certificate.py']);

  await page.keyboard.press('Escape');
  await drop(page, collapsed);
  await page.getByRole('region', { name: 'Audit' }).getByLabel('P Accumulator bits').fill('16');
  await expect(page.getByTestId('verdict')).toContainText(/Ruined: every weight is 0 in 7 of 7 layers.*Safe/);
  await expect(page.getByTestId('verdict')).toHaveClass(/bad/);
});
