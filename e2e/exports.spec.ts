import { expect } from '@playwright/test';
import { createHash } from 'node:crypto';
import { unzip } from '../src/base/testing/zip';
import { auditProto } from '../src/audit/audit';
import { openForAudit } from '../src/audit/open';
import { smallProject } from './files';
import { drop, measured, save, test } from './page';

test('more formats hold the measured run, and one that does not apply says why', async ({ page }) => {
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 2)));
  await page.getByRole('radio', { name: 'RTN' }).check();
  await measured(page);
  const file = await save(page, 'Export ONNX');
  const { recipe, audit } = JSON.parse((await save(page, 'JSON report')).toString());

  await page.getByRole('button', { name: 'More formats' }).click();
  const dialog = page.getByRole('dialog', { name: 'More formats' });
  const refused = dialog.getByRole('region', { name: 'compressed-tensors' });
  await expect(refused).toContainText('Not available: it is for models that were opened from a Hugging Face folder');
  await expect(refused.getByRole('button')).toBeDisabled();

  await dialog.getByRole('checkbox', { name: /^External data/ }).check();
  const members = Object.entries(await unzip(await save(page, 'Save QONNX')));
  expect(members).toHaveLength(2);
  const { proto } = await openForAudit(members.map(([name, bytes]) => ({ name, blob: new Blob([bytes]) })));
  expect(auditProto(proto, 'download', recipe)).toMatchObject({ scheme: 'QONNX', safe: true, layers: audit.layers });

  const html = (await save(page, 'Save HTML report')).toString();
  expect(html).toContain(createHash('sha256').update(file).digest('hex'));
  await page.keyboard.press('Escape');
  await expect(page.getByRole('button', { name: 'More formats' })).toBeFocused();
});
