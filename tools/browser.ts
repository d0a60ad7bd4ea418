// Drives the built page outside the test runner, for the benchmarks and the conformance run.
import { chromium, type Page } from '@playwright/test';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import sirv from 'sirv';
import { SITE_HEADERS } from '../src/base/site-policy';
import { parseRecipe } from '../src/recipe/parse';
import type { Recipe } from '../src/recipe/recipe';
import { findChromium } from './chromium.mjs';

const SITE = process.env.TIGHTBIT_SITE ?? 'dist/site';
const QUIET = ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-quic'];
/** Only bounds a hang. */
const TIMEOUT_MS = 4 * 3_600_000;

export interface PageOptions {
  /** Offers the browser's WebGPU adapter, a software one included. */
  webgpu?: boolean;
  /** Sends the headers that let the page use threads, as `tightbit` does. */
  isolated?: boolean;
  /** Opens the page by a link to this recipe. */
  recipe?: Partial<Recipe>;
}

/** Serves the built site on loopback for as long as `work` runs. */
export async function withSite<T>(isolated: boolean, work: (address: string) => Promise<T>): Promise<T> {
  if (!existsSync(join(SITE, 'index.html'))) throw new Error(`${SITE}: the page is not built; run npm run build`);
  const serve = sirv(SITE);
  const server = createServer((request, response) => {
    if (isolated) response.setHeaders(new Headers(SITE_HEADERS));
    serve(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return work(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`).finally(() => server.close());
}

/** Opens the site's start page in Chromium for as long as `work` runs. */
export function withPage<T>(options: PageOptions, work: (page: Page) => Promise<T>): Promise<T> {
  return withSite(options.isolated ?? false, (address) => visit(address, options, work));
}

async function visit<T>(address: string, options: PageOptions, work: (page: Page) => Promise<T>): Promise<T> {
  // A profile on disk, as users have: a private one keeps the browser's storage in memory.
  const browser = await chromium.launchPersistentContext('', {
    executablePath: findChromium() ?? undefined,
    args: [...QUIET, options.webgpu ? '--enable-unsafe-webgpu' : '--disable-gpu'],
    viewport: { width: 1440, height: 900 },
    serviceWorkers: 'block',
  });
  try {
    const page = await browser.newPage();
    page.setDefaultTimeout(TIMEOUT_MS);
    const link = options.recipe ? `#v=1&recipe=${encodeURIComponent(JSON.stringify(parseRecipe(options.recipe)))}` : '';
    await page.goto(address + link);
    await page.getByRole('button', { name: 'Choose files' }).waitFor();
    return await work(page);
  } finally {
    await browser.close();
  }
}

/** A drop from the file manager, which is the only kind that can hold a folder. */
export async function dropPaths(page: Page, files: string[]): Promise<void> {
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files, dragOperationsMask: 1 };
  for (const type of ['dragEnter', 'dragOver', 'drop'] as const) {
    await session.send('Input.dispatchDragEvent', { type, x: 100, y: 200, data });
  }
}

/** Waits for the current recipe's measured run, starting it if the page asks first, and downloads its file. */
export async function measureAndExport(page: Page): Promise<string> {
  const exporter = page.getByRole('button', { name: 'Export ONNX', disabled: false });
  const measure = page.getByRole('button', { name: /^Measure \(about/, disabled: false });
  // A link's notice is an alert too, until the files are read.
  const alert = page.locator('[role=alert].error');
  await exporter.or(measure).or(alert).first().waitFor();
  if (await measure.isVisible()) await measure.click();
  await exporter.or(alert).first().waitFor();
  if (await alert.isVisible()) throw new Error(await alert.innerText());
  const [download] = await Promise.all([page.waitForEvent('download'), exporter.click()]);
  return download.path();
}
