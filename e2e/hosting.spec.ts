import { test as base, expect, type Page } from '@playwright/test';
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PNG } from 'pngjs';
import { CONTENT_SECURITY_POLICY, SITE_HEADERS } from '../src/base/site-policy';
import { auditFile } from '../src/audit/audit';
import { writeServiceWorker } from '../tools/build/service-worker';
import { demoFile, smallProject } from './files';
import { startHost, startServer } from './host';
import { drop, measured, save, slot, unfoldSettings } from './page';

const SITE = process.env.TIGHTBIT_SITE ?? 'dist/site';

/** `origins` has every origin that a page or a worker asked. An error or a violation in a page fails the test. */
const test = base.extend<{ origins: Set<string> }>({
  origins: [
    async ({ context }, use) => {
      await unfoldSettings(context);
      const [origins, faults] = [new Set<string>(), [] as string[]];
      context.on(
        'request',
        (request) => request.url().startsWith('http') && origins.add(new URL(request.url()).origin),
      );
      context.on('weberror', (error) => faults.push(error.error().message));
      await context.exposeFunction('violated', (what: string) => faults.push(what));
      await context.addInitScript(
        `addEventListener('securitypolicyviolation', (e) => violated(e.violatedDirective + ' ' + e.sourceFile))`,
      );
      await use(origins);
      expect(faults).toEqual([]);
    },
    { auto: true },
  ],
});

const button = (page: Page, name: string | RegExp) => page.getByRole('button', { name, exact: true });
const kept = (page: Page) => page.waitForFunction(() => navigator.serviceWorker.controller?.state === 'activated');
const cacheNames = (page: Page) => page.evaluate(() => caches.keys());

/** Opens the page in a frame and reaches into it, as the Benchmark panel does. */
function framedTitle(page: Page) {
  return page.evaluate(async () => {
    const frame = document.body.appendChild(Object.assign(document.createElement('iframe'), { src: './' }));
    await new Promise((resolve) => frame.addEventListener('load', resolve));
    const title = frame.contentDocument?.title;
    frame.remove();
    return title;
  });
}

async function quantizeAndExport(page: Page) {
  await page.getByRole('radio', { name: 'RTN' }).check();
  await measured(page);
  const bytes = new Uint8Array(await save(page, 'Export ONNX'));
  expect(auditFile(bytes, 'download', {}).layers).not.toEqual([]);
  return { name: 'quantized.onnx', bytes };
}

async function openEveryView(page: Page) {
  const tabs = await page.getByRole('tablist', { name: 'Views' }).getByRole('tab').all();
  expect(tabs).toHaveLength(4);
  const pages = await page.getByRole('navigation', { name: 'Pages' }).getByRole('button').all();
  for (const control of [...tabs, ...pages.toReversed()]) {
    await control.click();
    await expect(page.getByText(/^Loading( the studio)?…$/)).toHaveCount(0);
    await expect(page.getByRole('alert')).toHaveCount(0);
  }
}

/** The built page as another build would be: its scripts and styles under other names. It has no runtime or demos. */
async function rebuild(folder: string, tag: string) {
  const names = readdirSync(join(SITE, 'assets')).filter((name) => /\.(js|css)$/.test(name));
  const pattern = new RegExp(names.join('|').replaceAll('.', '\\.'), 'g');
  const renamed = (text: string) => text.replace(pattern, `${tag}-$&`);
  mkdirSync(join(folder, 'assets'), { recursive: true });
  for (const path of ['index.html', ...names.map((name) => `assets/${name}`)]) {
    writeFileSync(join(folder, renamed(path)), renamed(readFileSync(join(SITE, path), 'utf8')));
  }
  cpSync(join(SITE, 'icon.svg'), join(folder, 'icon.svg'));
  await writeServiceWorker(folder);
  return folder;
}

test.describe('on a plain host, under a sub-path', () => {
  test.use({ serviceWorkers: 'allow' });

  test('the first visit runs on one thread, and leaves a copy that runs offline on several', async ({
    page,
    origins,
  }) => {
    const host = await startHost({ studio: SITE });
    const onUse = readdirSync(join(SITE, 'assets')).find((name) => /asyncify.*\.wasm$/.test(name));
    const fetchOnUse = () => page.evaluate(async (url) => (await (await fetch(url)).blob()).size, `assets/${onUse}`);
    let loads = 0;
    page.on('load', () => loads++);
    try {
      await page.goto(`${host.origin}/studio/`);
      await drop(page, ...Object.values(await smallProject('fashion-cnn', 2)));
      await quantizeAndExport(page);
      await expect(page.getByTestId('backend')).not.toContainText('threads');
      await kept(page);
      expect(host.requests.filter((path) => !path.startsWith('/studio/') || path.endsWith(onUse!))).toEqual([]);
      expect(await fetchOnUse()).toBeGreaterThan(1e7);
    } finally {
      host.stop();
    }
    await openEveryView(page);
    // The engine started before the service worker did, and loads some of its code only when asked.
    expect(await page.workers()[0].evaluate(async () => (await fetch(location.href)).status)).toBe(200);
    expect(await framedTitle(page)).toBe('Tightbit');
    expect([loads, await page.evaluate(() => crossOriginIsolated)]).toEqual([1, false]);

    await page.goto(`${host.origin}/studio/?backend=cpu#`);
    expect(await page.evaluate(() => crossOriginIsolated)).toBe(true);
    await expect(page.getByRole('combobox', { name: 'Backend' })).toHaveValue('cpu');
    await button(page, /^Fashion-MNIST CNN/).click();
    await page.getByRole('tab', { name: 'Trade-offs' }).click();
    await expect(page.getByTestId('chart-preview').locator('.trace').first()).toBeAttached();
    if (await page.evaluate(() => navigator.hardwareConcurrency > 1)) {
      await expect(page.getByTestId('backend')).toContainText('threads');
    }
    expect(await fetchOnUse()).toBeGreaterThan(1e7);
    // A worker takes its policy from the service worker's headers. A string given to a timer counts as eval.
    expect(await page.workers()[0].evaluate(() => setTimeout('0'))).toBe(0);
    expect([...origins]).toEqual([host.origin]);
  });

  test('a new build leaves open tabs and other folders alone', async ({ page, context }, info) => {
    const [first, second] = [await rebuild(info.outputPath('1'), 'one'), await rebuild(info.outputPath('2'), 'two')];
    const host = await startHost({ studio: first, 'studio-too': first });
    const script = (tab: Page) => tab.locator('script[type=module]');
    try {
      for (const folder of ['studio-too', 'studio']) {
        await page.goto(`${host.origin}/${folder}/`);
        await kept(page);
      }
      const [neighbour, old] = await cacheNames(page);
      const replaced = await page.evaluateHandle(() => ({
        done: new Promise((resolve) => navigator.serviceWorker.addEventListener('controllerchange', resolve)),
      }));

      host.folders.studio = second;
      const tab = await context.newPage();
      await tab.goto(`${host.origin}/studio/`);
      await expect(script(tab)).toHaveAttribute('src', /two-/);
      await replaced.evaluate(({ done }) => done);
      await kept(tab);
      await button(page, 'Train').click();
      await expect(button(page, 'Start training').or(page.getByRole('alert'))).toHaveText('Start training');
      await expect(script(page)).toHaveAttribute('src', /one-/);

      await page.close();
      await expect.poll(() => tab.reload().then(() => cacheNames(tab))).not.toContain(old);
      expect(await cacheNames(tab)).toEqual([neighbour, expect.stringContaining('/studio/ ')]);

      rmSync(join(second, 'service-worker.js'));
      writeFileSync(join(second, 'index.html'), 'Another site');
      await tab.reload();
      await expect(tab.locator('body')).toHaveText('Another site');
      await expect.poll(() => cacheNames(tab)).toEqual([neighbour]);
      expect(await tab.evaluate(() => navigator.serviceWorker.getRegistration())).toBeUndefined();
    } finally {
      host.stop();
    }
  });
});

test('the page and its workers keep to the policy, and ask another origin only when told to', async ({
  page,
  origins,
}) => {
  const policy = `${CONTENT_SECURITY_POLICY}; report-uri /reports`;
  const host = await startHost({ studio: SITE }, { ...SITE_HEADERS, 'Content-Security-Policy': policy });
  const { bytes } = await demoFile('fashion-cnn', 'model.onnx');
  const asked: string[] = [];
  const other = await startServer((request, response) => {
    asked.push(request.url!);
    const found = request.url === '/cnn.onnx';
    response.writeHead(found ? 200 : 404, { 'Access-Control-Allow-Origin': '*' }).end(found ? bytes : undefined);
  });
  try {
    await page.goto(`${host.origin}/studio/`);
    await expect(page.locator('meta[http-equiv]')).toHaveAttribute('content', CONTENT_SECURITY_POLICY);
    expect(/script-src [^;]*/.exec(policy)?.[0]).toBe("script-src 'self' 'wasm-unsafe-eval'");

    await button(page, 'Train').click();
    await page.getByRole('button', { name: 'Fashion-MNIST' }).click();
    await page.getByRole('textbox', { name: 'Steps' }).fill('2');
    await button(page, 'Start training').click();
    await expect(button(page, 'Open in the studio')).toBeEnabled();
    await button(page, 'Studio').click();

    await page.getByLabel('Open from a URL').fill(`${other.origin}/cnn.onnx`);
    expect([[...origins], asked]).toEqual([[host.origin], []]);
    await button(page, 'Open').click();
    await expect(slot(page, 'Model')).toContainText('cnn.onnx');
    const image = (name: string) => ({
      name,
      bytes: new Uint8Array(PNG.sync.write(new PNG({ width: 28, height: 28 }))),
    });
    await drop(page, image('a.png'), image('b.png'));
    const file = await quantizeAndExport(page);
    await button(page, 'Find the narrowest accumulator').click();
    await page.getByRole('dialog').press('Escape');
    await drop(page, file);
    await expect(page.locator('.audit tbody tr').first()).toBeVisible();

    // Saved charts and heat maps rely on these.
    await page.evaluate(async () => {
      const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>';
      const blob = URL.createObjectURL(new Blob([svg], { type: 'image/svg+xml' }));
      for (const src of [blob, `data:image/svg+xml,${svg}`]) await Object.assign(new Image(), { src }).decode();
    });
    expect(await framedTitle(page)).toBe('Tightbit');

    // One violation on purpose shows that a worker's reports arrive, and follows any earlier ones.
    await page.workers()[0].evaluate(() => setTimeout('0'));
    await expect.poll(() => host.reports.length).toBeGreaterThan(0);
    expect(host.reports).toMatchObject([{ 'blocked-uri': 'eval', 'document-uri': expect.stringContaining('worker-') }]);
    expect([...origins]).toEqual([host.origin, other.origin]);
  } finally {
    host.stop();
    other.stop();
  }
});
