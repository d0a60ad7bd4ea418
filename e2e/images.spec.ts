import { expect } from '@playwright/test';
import { PNG } from 'pngjs';
import { arraysOf, demoFile, fewSamples } from './files';
import { drop, test } from './page';

const SIDE = 28;

async function classFolders(count: number) {
  const { labels, ...inputs } = await arraysOf(await fewSamples('fashion-cnn', 'eval.npz', count));
  const [{ data }] = Object.values(inputs);
  return Array.from({ length: count }, (_, index) => {
    const png = new PNG({ width: SIDE, height: SIDE });
    png.data = Buffer.from(Uint8Array.from(data.slice(index * SIDE ** 2, (index + 1) * SIDE ** 2) as Float32Array));
    const bytes = new Uint8Array(PNG.sync.write(png, { colorType: 0, inputColorType: 0, inputHasAlpha: false }));
    return { name: `clothes/${labels.data[index]} kind/${index}.png`, bytes };
  });
}

test('images in class folders: the right scale restores the float accuracy', async ({ page }) => {
  await drop(page, await demoFile('fashion-cnn', 'model.onnx'), ...(await classFolders(32)));
  await page.getByRole('button', { name: 'Data options' }).click();
  const panel = page.getByRole('region', { name: 'Data options' });
  const accuracy = async () => parseFloat(await panel.getByTestId('float-score').innerText());
  const scale = panel.getByLabel('Scale');
  await expect(scale).toHaveValue('1/255');
  await expect(scale).toHaveAccessibleDescription('guess');
  expect(await accuracy()).toBeLessThan(40);

  await scale.fill('1');
  await scale.press('Enter');
  await expect.poll(accuracy).toBeGreaterThan(70);
  await expect(scale).toHaveAccessibleDescription('');
  await panel.getByRole('button', { name: 'Next' }).click();
  await expect(panel.getByRole('region', { name: 'Sample' })).toContainText(/2 of \d+.*Label: \d kind/);
  await expect(panel.getByRole('img')).toBeVisible();
});
