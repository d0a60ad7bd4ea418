import { expect, type Page } from '@playwright/test';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { demoFile, smallProject } from './files';
import { drop, save, settled, slider, slot, startSmallSweep, tab, test } from './page';

const kept = (page: Page) => expect(page.getByTestId('keeping')).toHaveText('Kept in this browser');

async function sample(name: string) {
  return {
    name,
    bytes: new Uint8Array(await readFile(new URL(`../src/app/persistence/testing/v1/${name}`, import.meta.url))),
  };
}

test('a link holds the demo and the recipe, and Back undoes a change', async ({ page, context }) => {
  await context.grantPermissions(['clipboard-read', 'clipboard-write']);
  await page.getByRole('button', { name: /Fashion-MNIST CNN/ }).click();
  await slider(page, 'P').fill('14');
  await page.getByRole('radio', { name: 'GPFQ' }).check();
  await page.getByRole('button', { name: 'Copy link' }).click();
  const link = await page.evaluate(() => navigator.clipboard.readText());

  await page.goBack();
  await expect(page.getByRole('radio', { name: 'Budget fit' })).toBeChecked();
  await expect(slider(page, 'P')).toHaveValue('14');
  await page.goBack();
  await expect(slider(page, 'P')).toHaveValue('16');
  await page.goForward();
  await expect(slider(page, 'P')).toHaveValue('14');

  await page.goto('about:blank');
  await page.goto(link);
  await expect(slot(page, 'Model')).toContainText('fashion-cnn/model.onnx');
  await expect(page.getByRole('radio', { name: 'GPFQ' })).toBeChecked();
  await expect(slider(page, 'P')).toHaveValue('14');

  await page.goto(link.slice(0, -6));
  await expect(page.getByRole('alert')).toContainText('The link’s recipe is not JSON');
  await expect(slider(page, 'P')).toHaveValue('14');
});

test('a link asks before it fetches from another site', async ({ page }) => {
  const { bytes } = await demoFile('fashion-cnn', 'model.onnx');
  const requests: string[] = [];
  const server = createServer((request, response) => {
    requests.push(request.url!);
    response.writeHead(request.url === '/model.onnx' ? 200 : 404, { 'Access-Control-Allow-Origin': '*' }).end(bytes);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
    await page.goto(
      `/#${new URLSearchParams({ v: '1', model: `http://${host}/model.onnx`, recipe: '{"accumulator":13}' })}`,
    );
    await expect(page.getByRole('alert')).toContainText(`asks to download a model from ${host}`);
    expect(requests).toEqual([]);
    await page.getByRole('button', { name: 'Download it' }).click();
    await expect(slot(page, 'Model')).toContainText('model.onnx');
    await drop(page, (await smallProject('fashion-cnn', 4)).calibration);
    await expect(slider(page, 'P')).toHaveValue('13');
    expect(decodeURIComponent(page.url())).toContain(`model=http://${host}/model.onnx`);
  } finally {
    server.close();
  }
});

test('a project outlasts a reload, travels as one file, and survives its neighbour’s damage', async ({ page }) => {
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 4)));
  await slider(page, 'P').fill('15');
  await settled(page);
  await tab(page, 'Compare');
  await page.getByRole('region', { name: 'Pinned runs' }).getByRole('button', { name: 'Pin', exact: true }).click();
  const table = await startSmallSweep(page);
  await expect(table.getByRole('heading')).toHaveText('4 points, 4 measured');
  const points = await table.innerText();
  const sweep = await save(page, 'Save JSON');
  const isWhole = async () => {
    await expect(slider(page, 'P')).toHaveValue('15');
    await expect(slot(page, 'Evaluation')).toContainText('8 samples');
    await tab(page, 'Compare');
    await expect(
      page.getByRole('region', { name: 'Pinned runs' }).getByRole('button', { name: 'Unpin' }),
    ).toBeVisible();
    await tab(page, 'Sweep');
    await expect(table).toHaveText(points, { useInnerText: true });
  };

  await kept(page);
  await page.reload();
  await isWhole();
  const file = await save(page, 'Save project');
  await page.getByRole('button', { name: 'Close' }).click();
  await page.evaluate(async () => {
    const request = indexedDB.open('tightbit');
    await new Promise((resolve) => (request.onsuccess = resolve));
    const put = request.result
      .transaction('records', 'readwrite')
      .objectStore('records')
      .put('{"kind":"tightbit-pro', 'x');
    await new Promise((resolve) => (put.onsuccess = resolve));
  });
  await page.reload();
  const list = page.getByRole('region', { name: 'Kept projects' });
  await expect(list).toContainText('record is damaged');
  await list.getByRole('button', { name: 'Remove the damaged project' }).click();
  await expect(list).not.toContainText('damaged');
  await list.getByRole('button', { name: /1 pin · a sweep/ }).click();
  await isWhole();

  for (const name of ['cut.tightbit', 'cut.tightbit.crdownload']) {
    await drop(page, { name, bytes: new Uint8Array(file.subarray(0, 5000)) });
    await expect(page.getByRole('alert')).toContainText(`${name}: the file is truncated or damaged`);
  }
  await expect(table).toBeVisible();
  await drop(page, await sample('project.tightbit'));
  await expect(slot(page, 'Model')).toContainText('tiny.onnx');
  await drop(page, { name: 'sweep.json', bytes: new Uint8Array(sweep) });
  await expect(page.getByRole('alert')).toContainText('sweep.json: a sweep of other files (the model differs)');
  await drop(page, { name: 'cut.json', bytes: new Uint8Array(sweep.subarray(0, 500)) });
  await expect(page.getByRole('alert')).toContainText('cut.json: not a JSON object');
  await drop(page, await sample('sweep.json'));
  await expect(page.getByRole('alert')).toContainText('sweep.json is open under Trade-offs, Sweep');
  await drop(page, await sample('recipe.json'));
  await expect(slider(page, 'P')).toHaveValue('12');
  await drop(page, await sample('report.json'), { name: 'renamed.zip', bytes: new Uint8Array(file) });
  await expect(page.getByRole('alert')).toContainText('renamed.zip is open. A project comes alone');
  await isWhole();
});

test('other data, a new sweep and a second tab overwrite nothing', async ({ page, context }) => {
  const pin = (on: Page) => on.locator('.result').getByRole('button', { name: 'Pin', exact: true }).click();
  const undo = page.getByRole('alert').getByRole('button', { name: 'Undo' });
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 4)));
  await settled(page);
  await page.getByRole('button', { name: 'Swap data' }).click();
  await expect(slot(page, 'Evaluation')).toContainText('4 samples');

  const roomUnderLastRow = () =>
    page.evaluate(() => {
      scrollTo(0, document.documentElement.scrollHeight);
      const [last, banner] = ['.fold:last-child', '[role=alert]'].map((part) =>
        document.querySelector(part)!.getBoundingClientRect(),
      );
      return banner.top - last.bottom;
    });
  expect(await roomUnderLastRow()).toBeGreaterThanOrEqual(0);
  await undo.click();
  await expect(slot(page, 'Evaluation')).toContainText('8 samples');

  const heading = (await startSmallSweep(page)).getByRole('heading');
  await expect(heading).toHaveText('4 points, 4 measured');
  await page.getByRole('checkbox', { name: 'int3', exact: true }).click();
  await page.getByRole('button', { name: 'Start sweep' }).click();
  await expect(heading).toContainText('2 points');
  await undo.click();
  await expect(heading).toHaveText('4 points, 4 measured');
  await settled(page);
  await kept(page);

  const other = await context.newPage();
  await other.goto('/');
  await other.getByRole('button', { name: /a sweep/ }).click();
  await pin(other);
  await settled(other);
  await kept(other);
  await other.close();
  await slider(page, 'P').fill('13');
  await settled(page);
  await pin(page);
  await expect(page.getByRole('alert')).toContainText('kept as a copy');
  await kept(page);
  await page.reload();
  await expect(slider(page, 'P')).toHaveValue('13');
  await expect(page.locator('.result').getByRole('button', { name: 'Unpin' })).toBeVisible();
  await page.getByRole('button', { name: 'Close' }).click();
  await expect(page.getByRole('button', { name: /1 pin · a sweep/ })).toHaveCount(2);
});

test('storage that is full costs nothing else', async ({ page, context, baseURL }) => {
  const session = await context.newCDPSession(page);
  await session.send('Storage.overrideQuotaForOrigin', { origin: baseURL!, quotaSize: 1000 });
  await page.reload();
  await expect(page.getByRole('button', { name: 'Choose files' })).toBeVisible();
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 4)));
  await expect(page.getByRole('alert')).toContainText('The browser’s storage is full');
  await settled(page);
  await expect(page.getByTestId('keeping')).toHaveText('Not kept');
  await expect(page.getByTestId('verdict')).toContainText('Cannot overflow 16 bits');
  expect((await save(page, 'Save project')).length).toBeGreaterThan(330_000);
});
