import { expect } from '@playwright/test';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { readBytes } from '../src/base/files';
import { randomLlamaFolder, SMOLLM_135M } from '../src/hf/testing/folders';
import { demoFile, smallProject } from './files';
import { drop, save, settled, slot, tab, test } from './page';

const text = (name: string, content: string) => ({ name, bytes: new TextEncoder().encode(content) });
const SPEECH = text(
  'speech.txt',
  Array.from({ length: 12 }, (_, i) => `In year ${i}, our union is strong.\n`).join(''),
);

function tinyLlama() {
  const sizes = { vocab_size: 1024, hidden_size: 36, intermediate_size: 32, num_hidden_layers: 1 };
  const folder = randomLlamaFolder({ ...SMOLLM_135M, ...sizes, max_position_embeddings: 512 });
  return Promise.all(folder.map(async (file) => ({ name: file.name, bytes: new Uint8Array(await readBytes(file)) })));
}

test('token ids go with their tokenizer, a set can be removed, and a damaged folder replaces nothing', async ({
  page,
}) => {
  const tokenizer = await demoFile('sotu-llama', 'tokenizer.json');
  await drop(page, ...Object.values(await smallProject('sotu-llama', 2)));
  await expect(slot(page, 'Evaluation')).toContainText('eval.npz');
  await drop(page, ...(await tinyLlama()), { ...tokenizer, bytes: tokenizer.bytes.slice(0, 900) });
  await expect(page.getByRole('alert')).toContainText('tokenizer.json');
  await expect(slot(page, 'Model')).toContainText('model.onnx');

  await page.getByRole('button', { name: 'Remove the calibration set' }).click();
  await expect(slot(page, 'Calibration')).toContainText('eval.npz2 samples');
  await page.getByRole('button', { name: 'Data options' }).click();
  await page.getByRole('region', { name: 'Data options' }).getByLabel('Most for calibration').fill('99');
  await page.keyboard.press('Enter');
  await expect(page.getByRole('alert')).toContainText(
    'calibration samples option leaves nothing of eval.npz for evaluation',
  );

  await drop(page, ...(await tinyLlama()), tokenizer);
  await expect(page.getByRole('alert')).toContainText('its token ids are another tokenizer’s (eval.npz)');
  await drop(page, SPEECH);
  await expect(slot(page, 'Calibration')).toContainText('speech.txt');
  await expect(slot(page, 'Evaluation')).not.toContainText('npz');
});

test('the config.json that bare weights ask for makes a model, whatever data was open before', async ({ page }) => {
  const folder = await tinyLlama();
  const named = (ending: string) => folder.find(({ name }) => name.endsWith(ending))!;
  await drop(page, ...Object.values(await smallProject('fashion-cnn', 2)));
  await drop(page, named('.safetensors'));
  await expect(page.getByRole('alert')).toContainText('Add their config.json');
  await drop(page, named('config.json'));
  await expect(page.getByText(/^Now drop sample inputs for/)).toBeVisible();
  await expect(page.getByRole('alert')).toHaveClass(/notice/);
});

test('choices outlast a reload, and a project is saved after its file was renamed', async ({ page }, info) => {
  const files = Object.values(await smallProject('fashion-cnn', 2));
  await mkdir(info.outputPath(), { recursive: true });
  for (const { name, bytes } of files) await writeFile(info.outputPath(name), bytes);
  await page
    .locator('input[type=file]')
    .first()
    .setInputFiles(files.map(({ name }) => info.outputPath(name)));
  await settled(page);
  await tab(page, 'Layers');
  const picker = page.getByRole('combobox', { name: 'Layer', exact: true });
  const [layer] = await picker.selectOption({ index: 2 });
  await expect(page.getByTestId('keeping')).toHaveText('Kept in this browser');
  await rename(info.outputPath('model.onnx'), info.outputPath('other.onnx'));
  expect((await save(page, 'Save project')).includes(Buffer.from(files[0].bytes))).toBe(true);

  await page.reload();
  await expect(picker).toHaveValue(layer);
});

test('many projects of one model remove none of another', async ({ page }) => {
  const { model, ...data } = await smallProject('fashion-cnn', 2);
  for (const name of ['first.onnx', ...Array<string>(7).fill('second.onnx')]) {
    await drop(page, { ...model, name }, ...Object.values(data));
    await expect(slot(page, 'Model')).toContainText(name);
    await expect(page.getByTestId('keeping')).toHaveText('Kept in this browser');
    await page.getByRole('button', { name: 'Close' }).click();
    await expect(page.getByRole('button', { name: 'Choose files' })).toBeVisible();
  }
  await expect(page.getByRole('region', { name: 'Kept projects' })).toContainText('first.onnx');
});
