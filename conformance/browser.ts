import { chromium, type Page } from '@playwright/test';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join, resolve } from 'node:path';
import sirv from 'sirv';
import { auditFile } from '../src/export/audit';
import { findChromium } from '../tools/chromium.mjs';
import type { Harness, Verdict } from './harness';

const SITE = process.env.TIGHTBIT_SITE ?? 'dist/site';
const FLAGS = ['--disable-gpu', '--disable-background-networking', '--disable-component-update', '--disable-sync'];
/** Only bounds a hang. */
const TIMEOUT_MS = 600_000;
/** The reference run has 32.7 in float and 39.8 at P = 16, on other windows of the same text. Chance is 2,048. */
const LIMITS = { float: 65, ratio: 1.5 };

/** A drop from the file manager, which is the only kind that can hold a folder. */
async function dropPaths(page: Page, files: string[]): Promise<void> {
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files, dragOperationsMask: 1 };
  for (const type of ['dragEnter', 'dragOver', 'drop'] as const) {
    await session.send('Input.dispatchDragEvent', { type, x: 100, y: 200, data });
  }
}

async function dropAndExport(page: Page, folder: string): Promise<Verdict> {
  await page.getByRole('button', { name: 'Choose files' }).waitFor();
  await dropPaths(
    page,
    ['models/tinystories-656k', 'data/tinystories_1000.json'].map((path) => resolve(folder, path)),
  );
  const exporter = page.getByRole('button', { name: 'Export ONNX', disabled: false });
  const measure = page.getByRole('button', { name: /^Measure \(about/, disabled: false });
  const alert = page.getByRole('alert');
  await exporter.or(measure).or(alert).first().waitFor();
  if (await measure.isVisible()) await measure.click();
  await exporter.or(alert).first().waitFor();
  if (await alert.isVisible()) return { ok: false, detail: await alert.innerText() };

  const shown = await page.getByRole('complementary', { name: 'Result' }).textContent();
  const [quantized, float] = (/Perplexity([\d.]+).*?Float model([\d.]+)/.exec(shown ?? '') ?? []).slice(1).map(Number);
  const [download] = await Promise.all([page.waitForEvent('download'), exporter.click()]);
  const file = new Uint8Array(await readFile(await download.path()));
  const { safe, layers } = auditFile(file, download.suggestedFilename(), { accumulator: 16 });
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
  await harness.check('browser: tinystories-656k with its text', async () => {
    if (!existsSync(join(SITE, 'index.html'))) throw new Error(`${SITE}: the page is not built; run npm run build`);
    const browser = await chromium.launch({ executablePath: findChromium() ?? undefined, args: FLAGS });
    const server = createServer(sirv(SITE));
    try {
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const page = await browser.newPage();
      page.setDefaultTimeout(TIMEOUT_MS);
      await page.goto(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
      return await dropAndExport(page, harness.folder);
    } finally {
      await browser.close();
      server.close();
    }
  });
}
