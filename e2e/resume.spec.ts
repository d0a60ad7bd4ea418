import { expect, type Page } from '@playwright/test';
import { writeNpz } from '../src/base/numpy';
import { randomLlamaFolder } from '../src/hf/testing/folders';
import { tensorFrom } from '../src/onnx/tensors';
import { drop, measured, save, test } from './page';

/** Just large enough for its solved layers to go to the browser's storage. */
async function largeModel() {
  const sizes = { vocab_size: 64, hidden_size: 256, intermediate_size: 512, num_hidden_layers: 7 };
  const folder = randomLlamaFolder({ ...sizes, num_attention_heads: 4 });
  const ids = Array.from({ length: 256 }, (_, i) => (i * i + 7 * i) % 61);
  return [
    ...(await Promise.all(
      folder.map(async ({ name, blob }) => ({ name, bytes: new Uint8Array(await blob.arrayBuffer()) })),
    )),
    { name: 'calib.npz', bytes: await writeNpz({ input_ids: tensorFrom('int64', ids, [4, 64]) }) },
  ];
}

async function reportOf(page: Page) {
  await measured(page);
  return JSON.parse((await save(page, 'JSON report')).toString());
}

test('a run whose tab is closed goes on from its solved layers, to the same result', async ({
  page,
  context,
  browser,
}) => {
  const files = await largeModel();
  const link = `/#v=1&recipe=${encodeURIComponent('{"method":"optq","accumulator":16,"tile":64}')}`;
  await page.goto(link);
  await drop(page, ...files);
  await page.waitForFunction(() => {
    const buttons = [...document.querySelectorAll('button')];
    buttons.find((button) => !button.disabled && button.textContent.startsWith('Measure (about'))?.click();
    return (document.querySelector<HTMLProgressElement>('[aria-label="Measuring this recipe"]')?.value ?? 0) > 0.1;
  });
  await page.close();

  const reports = [];
  for (const next of [await context.newPage(), await browser.newPage()]) {
    await next.goto(link);
    await drop(next, ...files);
    reports.push(await reportOf(next));
    await next.close();
  }
  const [resumed, fresh] = reports;
  expect(resumed.notes.at(-1)).toMatch(/^Resumed with \d+ of 49 layers/);
  expect(fresh.notes.join()).not.toContain('Resumed');
  expect([resumed.metric, resumed.layers]).toEqual([fresh.metric, fresh.layers]);
});
