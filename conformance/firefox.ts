// The main path in the system's own Firefox. Playwright drives only a build of its own, so this uses Puppeteer.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { launch } from 'puppeteer-core';
import { auditFile } from '../src/audit/audit';
import { withSite } from '../tools/browser';
import type { Harness, Verdict } from './harness';
import { withScratch } from './scratch';

/** Only bounds a hang. */
const TIMEOUT_MS = 240_000;

async function demoExport(address: string, downloads: string): Promise<Verdict> {
  const browser = await launch({
    browser: 'firefox',
    executablePath: process.env.FIREFOX_PATH ?? '/usr/bin/firefox-esr',
    protocolTimeout: TIMEOUT_MS,
    extraPrefsFirefox: { 'browser.download.folderList': 2, 'browser.download.dir': downloads },
  });
  try {
    const page = await browser.newPage();
    const click = (name: string): Promise<unknown> =>
      page.waitForFunction(
        `[...document.querySelectorAll('button:enabled')].some((button) =>
          button.textContent.startsWith(${JSON.stringify(name)}) ? (button.click(), true)
            : button.textContent.startsWith('Measure (about') && button.click())`,
        { timeout: TIMEOUT_MS, polling: 200 },
      );
    await page.setViewport({ width: 1280, height: 800 });
    await page.goto(address);
    await click('Fashion-MNIST CNN');
    await click('Export ONNX');
    const accuracy = Number(await page.$eval('[data-testid="metric"]', ({ textContent }) => textContent));
    const points = (await page.$$('[data-point]')).length;
    const isSaved = (): boolean =>
      readdirSync(downloads)
        .map((name) => name.endsWith('.onnx'))
        .join() === 'true';
    for (const end = Date.now() + TIMEOUT_MS; Date.now() < end;) {
      await new Promise((resolve) => setTimeout(resolve, 1000));
      if (isSaved()) break;
    }
    const file = readFileSync(join(downloads, readdirSync(downloads)[0]));
    const { safe, layers } = auditFile(new Uint8Array(file), 'export.onnx', { accumulator: 16 });
    return {
      ok: safe && accuracy > 93 && points > 0,
      detail: `top-1 ${accuracy}%, ${points} points drawn; ${layers.length} layers ${safe ? 'fit' : 'overflow'} 16 bits`,
    };
  } finally {
    await browser.close();
  }
}

export async function checkFirefox(harness: Harness): Promise<void> {
  await harness.check('browser: Firefox', () =>
    withScratch((downloads) => withSite(true, (address) => demoExport(address, downloads))),
  );
}
