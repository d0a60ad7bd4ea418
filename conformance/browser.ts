import type { Page } from '@playwright/test';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { auditFile } from '../src/audit/audit';
import { dropPaths, measureAndExport, withPage } from '../tools/browser';
import type { Harness, Verdict } from './harness';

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

/** Drives the built page with the files that a newcomer would drop. */
export async function checkBrowser(harness: Harness): Promise<void> {
  await harness.check('browser: tinystories-656k with its text', () =>
    withPage({}, (page) => dropAndExport(page, harness.folder)),
  );
}
