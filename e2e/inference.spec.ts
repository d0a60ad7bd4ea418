import { expect } from '@playwright/test';
import { PNG } from 'pngjs';
import { demoFile, smallProject } from './files';
import { drop, save, settled, slider, tab, test } from './page';

test('a language model writes beside its float twin', async ({ page }) => {
  await drop(
    page,
    ...Object.values(await smallProject('sotu-llama', 2)),
    await demoFile('sotu-llama', 'tokenizer.json'),
  );
  await slider(page, 'P').fill('13');
  await settled(page);
  await tab(page, 'Try it');
  await page.getByRole('textbox', { name: 'Prompt' }).fill('The <b>United</b> States');
  await page.getByRole('button', { name: 'Write' }).click();
  await expect(page.getByText(/They agree on the first \d+ of 48 tokens/)).toBeVisible();
  const texts = await page.locator('blockquote').allInnerTexts();
  for (const text of texts) expect(text).toMatch(/^The <b>United<\/b> States.{48,}/s);
  expect(texts[0]).not.toBe(texts[1]);

  await page.getByRole('textbox', { name: 'Prompt' }).fill('Our nation');
  await page.getByRole('radio', { name: 'Likeliest' }).check();
  await expect(page.getByTestId('text-float')).toHaveText(/^Our nation/);
});

test('a classifier’s changed answers, its layers, pinned runs and saved charts', async ({ page }) => {
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 16)));
  await settled(page);
  await tab(page, 'Compare');
  const compared = page.getByRole('region', { name: 'Pinned runs' });
  await compared.getByRole('button', { name: 'Pin', exact: true }).click();
  await slider(page, 'P').fill('11');
  await settled(page);
  await expect(compared.getByRole('row', { name: /^Overflow/ }).getByRole('cell')).toHaveText([
    'Safe. Cannot overflow 16 bits',
    'Safe. Cannot overflow 11 bits',
  ]);
  await expect(compared.getByRole('columnheader')).toHaveText(['Run', /^\s*P 16Best/, /^\s*P 11Current/]);

  await tab(page, 'Try it');
  const summary = await page.getByText(/The answer changed on/).innerText();
  const [changed, samples, broken, mended] = summary.match(/\d+/g)!.map(Number);
  const { metric, layers } = JSON.parse((await save(page, 'JSON report')).toString());
  expect(broken).toBeGreaterThan(0);
  expect((mended - broken) / samples).toBeCloseTo(metric.quantized - metric.float, 6);
  await expect(page.locator('.changes canvas')).toHaveCount(changed);

  await tab(page, 'Layers');
  const codes = page.getByRole('group', { name: 'Chart tools: Histogram of the codes' });
  await codes.getByRole('button', { name: 'Table' }).click();
  const { sparsity } = layers.find(({ status }) => status === 'quantized');
  await expect(page.getByRole('row', { name: /^0 / }).getByRole('cell').last()).toHaveText((100 * sparsity).toFixed(2));

  const saved = async (chart: RegExp, type: string) => {
    const tools = page.getByRole('group', { name: chart });
    return save(page, tools.getByRole('button', { name: type }));
  };
  const colours = (file: Buffer) => new Set(new Uint32Array(new Uint8Array(PNG.sync.read(file).data).buffer)).size;
  expect(colours(await saved(/Chart tools: Heat map/, 'PNG'))).toBeGreaterThan(3);
  await tab(page, 'Trade-offs');
  const svg = (await saved(/Chart tools: Mean layer error/, 'SVG')).toString();
  expect(svg).toMatch(/^<svg .*Accumulator width P \(bits\).*Budget fit/s);
  expect(svg).not.toContain('var(--');
  expect(colours(await saved(/Chart tools: Mean layer error/, 'PNG'))).toBeGreaterThan(50);
});
