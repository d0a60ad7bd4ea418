import { test as base, expect, type BrowserContext, type Locator, type Page } from '@playwright/test';
import { readFile } from 'node:fs/promises';
import type { TestFile } from './files';

/** A recipe with nothing chosen for the user, which is quick and whose every setting a test can see. */
export const BY_HAND = `#v=1&recipe=${encodeURIComponent('{"accumulator":16}')}`;

/** Opens the folded sections of the recipe's main settings, as a user who has done so before finds them. */
export function unfoldSettings(context: BrowserContext) {
  const values = { 'fold Accumulator': true, 'fold Method': true, 'fold Number formats': true };
  return context.addInitScript(
    `if (location.host && !localStorage['tightbit-forms']) localStorage['tightbit-forms'] = '${JSON.stringify({ version: 1, values })}'`,
  );
}

/** Opens the start page on the project's backend, and fails a test in which the page throws. */
export const test = base.extend<{ newcomer: boolean }>({
  newcomer: [false, { option: true }],
  page: async ({ page, context, newcomer }, use, { project }) => {
    const errors: string[] = [];
    page.on('pageerror', (error) => errors.push(error.message));
    if (!newcomer) await unfoldSettings(context);
    await page.goto((project.name === 'webgpu' ? '/?backend=webgpu' : '/') + (newcomer ? '' : BY_HAND));
    if (!newcomer) await page.getByRole('button', { name: 'Dismiss' }).click();
    await expect(page.getByRole('button', { name: 'Choose files' })).toBeVisible();
    await use(page);
    expect(errors).toEqual([]);
  },
});

export async function drop(page: Page, ...files: TestFile[]) {
  const encoded = files.map(({ name, bytes }) => ({ name, base64: Buffer.from(bytes).toString('base64') }));
  const dataTransfer = await page.evaluateHandle((list) => {
    const transfer = new DataTransfer();
    for (const { name, base64 } of list) {
      transfer.items.add(new File([Uint8Array.from(atob(base64), (char) => char.charCodeAt(0))], name));
    }
    return transfer;
  }, encoded);
  for (const type of ['dragenter', 'dragover', 'drop']) await page.dispatchEvent('body', type, { dataTransfer });
}

export function slot(page: Page, part: 'Model' | 'Calibration' | 'Evaluation') {
  return page.getByRole('region', { name: 'Files' }).getByRole('group', { name: part });
}

export function slider(page: Page, symbol: 'M' | 'N' | 'P' | 'T') {
  return page.getByRole('slider', { name: new RegExp(`^${symbol} `) });
}

/** The path of a series' line, or null while it is missing or still shows an earlier recipe. */
export async function drawnPath(page: Page, chart: string, series: string) {
  const line = `.trace:not(.stale) > path[stroke="var(--series-${series})"]`;
  return page
    .getByTestId(`chart-${chart}`)
    .locator(line)
    .evaluateAll((paths) => paths[0]?.getAttribute('d') ?? null);
}

/** Waits for the chosen recipe's file. On a slow machine the page waits to be asked for it. */
export async function measured(page: Page) {
  const ask = page.getByRole('button', { name: /^Measure \(about/, disabled: false });
  const ready = page.getByRole('button', { name: /^Export (ONNX|for)/, disabled: false });
  await expect(ready.or(ask)).toBeVisible();
  if (await ask.isVisible()) await ask.click();
  await expect(ready).toBeVisible();
}

/** Waits for the chosen recipe's file, and then stops the work on its neighbours. */
export async function settled(page: Page) {
  await measured(page);
  const cancel = page.locator('.viewbar').getByRole('button', { name: 'Cancel' });
  await cancel.evaluateAll((buttons: HTMLElement[]) => buttons[0]?.click());
}

const FOLDS = { Sweep: 'Trade-offs', Compare: 'Trade-offs', 'Pruning order': 'Trade-offs', BBQ: 'Layers' };

/** Goes to a tab, or to a folded section of one. */
export async function tab(page: Page, name: string) {
  await page.getByRole('tab', { name: FOLDS[name] ?? name }).click();
  if (!FOLDS[name]) return;
  const fold = page.locator('.fold', { has: page.locator('> summary > :first-child', { hasText: name }) });
  if ((await fold.getAttribute('open')) === null) await fold.locator('> summary').click();
}

/** Starts a sweep of four measured points, and gives its table. */
export async function startSmallSweep(page: Page) {
  await tab(page, 'Sweep');
  const form = page.getByRole('region', { name: 'Grid' });
  const P = Number(await slider(page, 'P').inputValue());
  for (const name of ['GPTQ (OPTQ)', 'Budget fit', 'int5', 'uint6', 'uint8', `${P}`, `${P + 1}`]) {
    await form.getByRole('checkbox', { name, exact: true }).first().click();
  }
  await expect(page.getByTestId('sweep-plan')).toContainText('4 points, 4 to measure');
  await form.getByRole('button', { name: 'Start sweep' }).click();
  return page.getByRole('region', { name: 'Sweep points' });
}

export async function save(page: Page, button: string | Locator) {
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    (typeof button === 'string' ? page.getByRole('button', { name: button }) : button).click(),
  ]);
  return readFile(await download.path());
}
