import { expect } from '@playwright/test';
import { smallProject } from './files';
import { drop, save, slider, test } from './page';

test('the unconstrained model overflows, the constrained one cannot, and each has its worst case', async ({ page }) => {
  const { model, calibration, evaluation } = await smallProject('fashion-cnn', 4);
  await drop(page, model, calibration, evaluation);
  await slider(page, 'P').fill('18');
  await page.getByRole('tab', { name: 'Overflow' }).click();
  await expect(page.getByText(/At 18 bits none of these samples overflows.*This is P = \d+/)).toBeVisible();
  await expect(page.getByTestId('outcome-unconstrained')).toContainText(/%\) of [\d,]+ sums overflowed/);

  await slider(page, 'P').fill('16');
  await slider(page, 'M').press('End');
  await expect(page.getByTestId('outcome-constrained')).toContainText('at 16 bits');
  await page.getByLabel('Samples', { exact: true }).fill('3');
  await page.getByRole('button', { name: 'Simulate', exact: true }).click();
  await expect(page.getByTestId('simulated-on')).toContainText('On 3 of 8 evaluation samples');
  await expect(page.getByTestId('outcome-constrained').getByText(/^0 of [\d,]+ sums overflowed$/)).toBeVisible();
  await expect(page.getByTestId('outcome-unconstrained')).toContainText(/%\) of [\d,]+ sums overflowed/);

  const [layer] = await page.getByRole('combobox', { name: 'Layer', exact: true }).selectOption({ index: 1 });
  for (const variant of ['unconstrained', 'constrained']) {
    const witness = JSON.parse(String(await save(page, `Download the ${variant} worst case`)));
    const sum = witness.inputCodes.reduce((total, code, i) => total + code * witness.weightCodes[i], 0);
    expect(witness.layer).toBe(layer);
    expect(Math.abs(sum) > 2 ** 15 - 1).toBe(variant === 'unconstrained');
  }
});
