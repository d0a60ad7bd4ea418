import AxeBuilder from '@axe-core/playwright';
import { expect, type Locator, type Page } from '@playwright/test';
import { smallProject } from './files';
import { drawnPath, drop, measured, save, settled, slider, startSmallSweep, tab, test } from './page';

const LOOKS = [
  { colorScheme: 'light', width: 1440 },
  { colorScheme: 'dark', width: 390 },
] as const;

/** Nothing from axe, nothing wider than the window, and a table for every chart. */
async function inspect(page: Page, view: string, within = 'body') {
  for (const { colorScheme, width } of LOOKS) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 900 });
    await expect.poll(() => page.evaluate(() => document.documentElement.scrollWidth), { message: view }).toBe(width);
    const { violations } = await new AxeBuilder({ page })
      .setLegacyMode()
      .options({ resultTypes: ['violations'] })
      .include(within)
      .analyze();

    expect
      .soft(violations.map(({ id, nodes }) => `${view} at ${width}: ${id}: ${nodes[0].html.slice(0, 160)}`))
      .toEqual([]);
  }
  await page.setViewportSize({ width: 1440, height: 900 });
  await expect(page.locator('.framed:has(.plot-tools) .recharts-wrapper')).toHaveCount(
    await page.locator('.recharts-wrapper').count(),
  );
}

test('every view is accessible, light and dark, wide and narrow', async ({ page }) => {
  await page.getByRole('button', { name: /Fashion-MNIST CNN/ }).waitFor();
  await inspect(page, 'Start');
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 4)));
  await slider(page, 'P').fill('12');
  await settled(page);
  const closed = page.locator('.controls details:not([open]) > summary');
  while (await closed.count()) await closed.first().click();
  await page.getByRole('button', { name: 'Data options' }).click();
  await page.getByTestId('answer').waitFor();
  await inspect(page, 'Trade-offs');
  await page.getByRole('button', { name: 'Data options' }).click();

  await expect((await startSmallSweep(page)).getByRole('heading')).toHaveText('4 points, 4 measured');
  for (const fold of ['Compare', 'Pruning order']) await tab(page, fold);
  await page.locator('.sparsity .card').first().waitFor();
  await inspect(page, 'Sweep, Compare and Pruning order', '.views');
  const drawn = {
    Overflow: ['.worst .plot', '.outcomes'],
    BBQ: ['.heat-map', '.bbq-entropies'],
    'Try it': ['.changes li'],
  };
  for (const [view, parts] of Object.entries(drawn)) {
    await tab(page, view);
    for (const part of parts) await page.locator(part).first().waitFor();
    await inspect(page, view, '.views');
  }
  for (const dialog of ['Find the narrowest accumulator', 'More formats']) {
    await page.getByRole('button', { name: dialog }).click();
    await page.getByRole('dialog').waitFor();
    await inspect(page, dialog, '[role=dialog]');
    await page.keyboard.press('Escape');
  }

  await drop(page, { name: 'quantized.onnx', bytes: new Uint8Array(await save(page, 'Export ONNX')) });
  await page.getByRole('img', { name: 'The bits that each layer needs' }).waitFor();
  await inspect(page, 'Audit');
  await page.getByRole('button', { name: 'Train', exact: true }).click();
  await page.getByRole('region', { name: 'Presets' }).waitFor();
  await inspect(page, 'Train');
  await page.getByRole('button', { name: 'Benchmark' }).click();
  await page.getByRole('main').getByRole('button').first().waitFor();
  await inspect(page, 'Benchmark');
});

test('the keyboard alone moves a slider, loads a point and exports', async ({ page }) => {
  const reach = async (target: Locator) => {
    await target.waitFor();
    const focused = () => target.evaluate((element) => element === document.activeElement);
    for (let presses = 0; presses < 120 && !(await focused()); presses++) await page.keyboard.press('Tab');
    await expect(target).toBeFocused({ timeout: 1 });
  };
  const { model, calibration } = await smallProject('fashion-cnn', 8);
  // The browser takes a moment to start reporting choosers, and a key press would not wait for it.
  const opened = page.waitForEvent('filechooser');
  await reach(page.getByRole('button', { name: 'Choose files' }));
  await page.keyboard.press('Enter');
  const chooser = await opened;
  await chooser.setFiles(
    [model, calibration].map(({ name, bytes }) => ({ name, mimeType: '', buffer: Buffer.from(bytes) })),
  );
  await reach(slider(page, 'P'));
  await page.keyboard.press('ArrowLeft');
  await measured(page);
  // Slow curves come after the answer, and settling would cancel them.
  await expect.poll(() => drawnPath(page, 'preview', 'fit')).not.toBeNull();
  await expect(page.getByTestId('chart-preview')).toHaveAttribute('aria-busy', 'false');
  await settled(page);
  await reach(page.getByTestId('chart-preview').getByRole('button', { name: 'Table' }));
  await page.keyboard.press('Space');
  const table = page.getByTestId('chart-preview').locator('.scroller');
  await reach(table);
  await expect(table).toHaveCSS('outline-style', 'solid');
  await reach(page.getByRole('row', { name: /^Budget fit.* P 13/ }).getByRole('button'));
  await page.keyboard.press('Enter');
  await expect(page.getByTestId('verdict')).toContainText('Cannot overflow 13 bits');
  await reach(page.getByRole('button', { name: 'Export ONNX', disabled: false }));
  const [download] = await Promise.all([page.waitForEvent('download'), page.keyboard.press('Enter')]);
  expect(download.suggestedFilename()).toMatch(/^model-fit-int4-uint8-p13-\w{6}\.onnx$/);
});
