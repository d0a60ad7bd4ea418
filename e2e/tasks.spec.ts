import { expect } from '@playwright/test';
import { readFile } from 'node:fs/promises';
import { drop, measured, save, test } from './page';

const stored = async (path: string, name = path.split('/').at(-1)!) => ({
  name,
  bytes: new Uint8Array(await readFile(new URL(`../src/${path}`, import.meta.url))),
});
const text = (name: string, content: string) => ({ name, bytes: new TextEncoder().encode(content) });
const folder = (model: string) =>
  Promise.all(['config.json', 'model.safetensors'].map((name) => stored(`hf/testing/transformers/${model}/${name}`)));

test('an encoder is scored on its labelled sentences, and the link and the report hold the data options @both', async ({
  page,
}) => {
  const rows = Array.from({ length: 24 }, (_, i) => `${'the tiles hold . '.repeat(2).slice(0, 9 + i)}\t${i % 3}\n`);
  await drop(
    page,
    ...(await folder('distilbert-sentences')),
    await stored('data/text/testing/vocab.txt'),
    text('dev.tsv', `sentence\tlabel\n${rows.join('')}`),
  );
  await measured(page);
  await expect(page.getByTestId('figures')).toContainText(/Top-1[\d.]+ ± [\d.]+ %Top-1, change.* points/);

  await page.getByRole('button', { name: 'Data options' }).click();
  await page.getByLabel('Task').selectOption('kl');
  await expect(page.getByTestId('figures')).toContainText(/^KL divergence/);
  await expect.poll(() => decodeURIComponent(page.url())).toContain('data={"task":"kl"}');
  expect(JSON.parse((await save(page, 'JSON report')).toString())).toMatchObject({
    data: { task: 'kl' },
    metric: { name: 'kl' },
  });

  const other = await page.context().newPage();
  await other.goto(page.url());
  await expect(other.getByText('The link’s recipe is set')).toBeVisible();
  await drop(
    other,
    ...(await folder('distilbert-sentences')),
    await stored('data/text/testing/vocab.txt'),
    text('dev.tsv', `sentence\tlabel\n${rows.join('')}`),
  );
  await expect(other.getByRole('complementary', { name: 'Result' })).toContainText('KL divergence');
});

test('a vision model takes JPEG and WebP pictures as its folder says', async ({ page }) => {
  const pictures = await Promise.all(['jpg', 'webp'].map((ending) => stored(`data/images/testing/noise.${ending}`)));
  await drop(
    page,
    ...(await folder('vit')),
    text('preprocessor_config.json', '{"size": 12, "image_mean": [0.25], "image_std": [0.5]}'),
    ...pictures,
  );
  await measured(page);
  await expect(page.getByRole('region', { name: 'Data notes' })).toContainText(
    /\[0\.25\].*From preprocessor_config\.json.*2 samples were split/,
  );
  await expect(page.getByTestId('figures')).toContainText('Agreement');
});
