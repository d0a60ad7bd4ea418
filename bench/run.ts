// Runs the page's Benchmark panel in Chromium and prints its result: npm run bench -- [SUITE…] [--case FOLDER]
import type { Page } from '@playwright/test';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { duration, tableOf, type Row } from '../src/bench/rows';
import { SUITES } from '../src/bench/suites';
import type { Report } from '../src/engine/results';
import { dropPaths, measureAndExport, withPage } from '../tools/browser';

async function runPanel(page: Page, suites: string[]): Promise<string> {
  await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
  await page.getByRole('button', { name: 'Benchmark' }).click();
  for (const suite of Object.keys(SUITES))
    await page.locator(`input[value="${suite}"]`).setChecked(suites.includes(suite));
  await page.getByRole('button', { name: 'Run the benchmark' }).click();
  await page.getByRole('button', { name: 'Stop' }).waitFor();
  // A locator would search the page many times a second, on the thread that is being measured.
  await page.waitForFunction(() => document.querySelector('.bench fieldset:enabled'), null, { polling: 2000 });
  for (const failure of await page.getByRole('alert').allInnerTexts()) {
    console.error(failure);
    process.exitCode = 1;
  }
  await page.getByRole('button', { name: 'Copy the result' }).click();
  return page.evaluate(() => navigator.clipboard.readText());
}

/** A measured run of the current recipe, from calibration to the audit, as its report gives it. */
async function measuredSeconds(page: Page): Promise<number> {
  await measureAndExport(page);
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('JSON report').click()]);
  return (JSON.parse(readFileSync(await download.path(), 'utf8')) as Report).seconds;
}

/** The first run also starts the runtime's sessions and has its code compiled, so a second is timed too. */
async function measureCase(page: Page, folder: string): Promise<Row> {
  const names = readdirSync(folder).filter((name) => /\.(onnx|npz)$/.test(name));
  await dropPaths(
    page,
    names.map((name) => resolve(folder, name)),
  );
  const first = await measuredSeconds(page);
  await page.getByRole('slider', { name: /^P / }).press('ArrowLeft');
  const reading = `${duration(await measuredSeconds(page))}; the first, with start-up, ${duration(first)}`;
  return { work: `CPU: one measured setting of ${basename(folder)}, by budget fit`, reading };
}

const { values, positionals } = parseArgs({ allowPositionals: true, options: { case: { type: 'string' } } });
const unknown = positionals.find((name) => !Object.hasOwn(SUITES, name));
if (unknown) {
  console.error(`bench: there is no suite "${unknown}"; choose from ${Object.keys(SUITES).join(', ')}`);
  process.exit(2);
}
const { case: folder } = values;
const suites = positionals.length > 0 || folder ? positionals : Object.keys(SUITES);
if (suites.length > 0) console.log(await withPage({ webgpu: true, isolated: true }, (page) => runPanel(page, suites)));
if (folder) console.log(tableOf([await withPage({ isolated: true }, (page) => measureCase(page, folder))]));
