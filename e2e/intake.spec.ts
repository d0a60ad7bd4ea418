import { expect } from '@playwright/test';
import { once } from 'node:events';
import { mkdir, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { readBytes } from '../src/base/files';
import { randomLlamaFolder, SMOLLM_135M } from '../src/hf/testing/folders';
import { demoFile } from './files';
import { drop, measured, slot, test } from './page';

const TINY = {
  ...SMOLLM_135M,
  vocab_size: 1024,
  hidden_size: 36,
  intermediate_size: 32,
  num_hidden_layers: 1,
  max_position_embeddings: 32,
};
const TEXT = Array.from({ length: 12 }, (_, i) => `In year ${i}, the state of our union is strong.\n`).join('');

test('a Hugging Face folder asks for its tokenizer, and then gives a perplexity on text', async ({ page }, info) => {
  const folder = info.outputPath('tiny');
  await mkdir(folder);
  for (const file of randomLlamaFolder(TINY)) await writeFile(`${folder}/${file.name}`, await readBytes(file));
  await page.locator('input[webkitdirectory]').setInputFiles(folder);
  await expect(page.getByRole('button', { name: /Use synthetic inputs/ })).toBeVisible();
  await drop(page, { name: 'speech.txt', bytes: new TextEncoder().encode(TEXT) });
  await expect(page.getByRole('alert')).toContainText('tokenizer.json');
  await drop(page, await demoFile('sotu-llama', 'tokenizer.json'));
  await measured(page);
  await expect(page.getByRole('complementary', { name: 'Result' })).toContainText(/Perplexity[\d,]+\.\d/);
  await expect(slot(page, 'Evaluation')).toContainText('Split off');
  await expect(page.getByRole('region', { name: 'Data notes' })).toContainText('speech.txt');
  await page.getByRole('button', { name: 'Data options' }).click();
  await expect(page.getByLabel(/Tokens/).first()).toBeVisible();
});

test('a model opens from a URL, and is rounded without data', async ({ page }) => {
  const { bytes } = await demoFile('fashion-cnn', 'model.onnx');
  const server = createServer((request, response) => {
    response.writeHead(request.url === '/cnn.onnx' ? 200 : 404, { 'Access-Control-Allow-Origin': '*' });
    response.end(request.url === '/cnn.onnx' ? bytes : undefined);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    await page
      .getByLabel('Open from a URL')
      .fill(`http://127.0.0.1:${(server.address() as AddressInfo).port}/cnn.onnx`);
    await page.getByRole('button', { name: 'Open', exact: true }).click();
    await expect(slot(page, 'Model')).toContainText('cnn.onnx');
  } finally {
    server.close();
  }
  await page.getByRole('button', { name: /Round the weights only/ }).click();
  await measured(page);
  await expect(page.getByRole('complementary', { name: 'Result' })).toContainText(/Synthetic inputs.*RTN/);
});
