import type { Page } from '@playwright/test';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { HUB_MODELS } from '../src/app/shell/hub-models';
import { auditFile } from '../src/audit/audit';
import { dropPaths, measureAndExport, withPage } from '../tools/browser';
import type { Harness, Verdict } from './harness';
import { withHubMirror } from './hub-mirror';

/** The reference run has 32.7 in float and 39.8 at P = 16, on other windows of the same text. Chance is 2,048. */
const LIMITS = { float: 65, ratio: 1.5 };

async function dropAndExport(page: Page, folder: string): Promise<Verdict> {
  await dropPaths(
    page,
    ['models/tinystories-656k', 'data/tinystories_1000.json'].map((path) => resolve(folder, path)),
  );
  const file = new Uint8Array(await readFile(await measureAndExport(page)));
  const shown = await page.getByRole('complementary', { name: 'Result' }).textContent();
  const [quantized, float] = (/Perplexity([\d.]+).*?Float model([\d.]+)/.exec(shown ?? '') ?? []).slice(1).map(Number);
  const { safe, layers } = auditFile(file, 'export.onnx', { accumulator: 16 });
  return {
    ok:
      float < LIMITS.float &&
      quantized > float &&
      quantized < LIMITS.ratio * float &&
      safe === true &&
      layers.length > 0,
    detail: `perplexity ${quantized} (float ${float}); the export's ${layers.length} layers ${safe ? 'fit' : 'overflow'} 16 bits`,
  };
}

/** From the start page to the export, by clicks alone. */
async function hubCard(page: Page, card: number, mirror: string, served: () => number): Promise<Verdict> {
  const { title, megabytes } = HUB_MODELS[card];
  await page.getByText('Use a mirror of the Hub').click();
  await page.getByLabel('Its address').fill(mirror);
  await page.evaluate("window.clicks = 0; addEventListener('click', (event) => (clicks += event.isTrusted))");
  await page.getByRole('button', { name: title }).click();
  await page.getByRole('complementary', { name: 'Result' }).or(page.getByRole('alert')).waitFor();
  const loaded = performance.now();
  await page.locator('[data-testid="chart-preview"] .current').or(page.getByRole('alert')).waitFor();
  const seconds = (performance.now() - loaded) / 1000;
  await page.getByRole('slider', { name: /^P / }).click();
  const accumulator = Number(await page.getByRole('slider', { name: /^P / }).inputValue());
  const { safe } = auditFile(new Uint8Array(await readFile(await measureAndExport(page))), 'export.onnx', {
    accumulator,
  });
  const [clicks, bytes] = [Number(await page.evaluate('clicks')), served()];
  return {
    ok: safe && clicks <= 5 && Math.abs(bytes / 1e6 - megabytes) < 1,
    detail: `${clicks} clicks to a file that ${safe ? 'fits' : 'overflows'} ${accumulator} bits; ${(bytes / 1e6).toFixed(1)} MB; first preview ${seconds.toFixed(1)} s after loading`,
  };
}

/** Drives the built page as a newcomer would. */
export async function checkBrowser(harness: Harness): Promise<void> {
  await harness.check('browser: tinystories-656k with its text', () =>
    withPage({}, (page) => dropAndExport(page, harness.folder)),
  );
  const fromCard = (card: number) => (): Promise<Verdict> =>
    withHubMirror((mirror, served) => withPage({ isolated: true }, (page) => hubCard(page, card, mirror, served)));
  await harness.check('browser: MiniLM in five clicks', fromCard(1));
  await harness.checkIfAsked('full size: SmolLM2 in five clicks', fromCard(0));
}
