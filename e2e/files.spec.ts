import { create } from '@bufbuild/protobuf';
import { expect } from '@playwright/test';
import { makeValueInfo } from '../src/onnx/builder';
import { makeModel } from '../src/onnx/codec';
import { GraphProtoSchema } from '../src/onnx/generated/onnx_pb';
import { encodeModel } from '../src/onnx/write';
import { demoFile, fewSamples, smallProject } from './files';
import { drawnPath, drop, measured, slider, slot, test } from './page';

test('files come one at a time, and a wrong one leaves the project loaded', async ({ page }) => {
  const { model, calibration, evaluation } = await smallProject('sotu-llama', 2);
  await drop(page, calibration);
  await expect(page.getByText('Now drop the model')).toBeVisible();
  await drop(page, model);
  await expect(slot(page, 'Evaluation')).toContainText('Split off');

  const chooser = page.waitForEvent('filechooser');
  await page.getByRole('button', { name: 'Add files', exact: true }).click();
  await (await chooser).setFiles({ name: evaluation.name, mimeType: '', buffer: Buffer.from(evaluation.bytes) });
  await expect(slot(page, 'Evaluation')).toContainText('eval.npz4 samples');
  await page.getByRole('button', { name: 'Swap data' }).click();
  await expect(slot(page, 'Calibration')).toContainText('eval.npz4 samples');
  await measured(page);
  const shown = await page.getByTestId('metric').innerText();

  const wrongFiles = [
    { name: 'page.onnx', bytes: new TextEncoder().encode('<!doctype html><p>Not found'), cause: /HTML page/ },
    { name: 'cut.onnx', bytes: model.bytes.slice(0, 5000), cause: /truncated|damaged/ },
    { ...(await fewSamples('fashion-cnn', 'eval.npz', 2)), name: 'images.npz', cause: /shape/ },
  ];
  for (const file of wrongFiles) {
    await drop(page, file);
    await expect(page.getByRole('alert')).toContainText(file.name);
    await expect(page.getByRole('alert')).toContainText(file.cause);
    await expect(slot(page, 'Model')).toContainText('model.onnx');
    await expect(page.getByTestId('metric')).toHaveText(shown);
  }
  await slider(page, 'P').press('ArrowRight');
  await expect(page.getByTestId('verdict')).toContainText('Cannot overflow 17 bits');

  await drop(page, { ...(await demoFile('fashion-cnn', 'model.onnx')), name: 'cnn.onnx' });
  await expect(page.getByRole('alert')).toContainText('The earlier data does not fit this model');
  await drop(page, await fewSamples('fashion-cnn', 'calib.npz', 4));
  await expect(slot(page, 'Model')).toContainText('cnn.onnx');
  await expect.poll(() => drawnPath(page, 'preview', 'fit')).not.toBeNull();
});

test('a model with nothing to quantize says so', async ({ page }) => {
  const graph = create(GraphProtoSchema, {
    name: 'relu',
    node: [{ opType: 'Relu', input: ['x'], output: ['y'] }],
    input: [makeValueInfo('x', 'float32')],
    output: [makeValueInfo('y', 'float32')],
  });
  await drop(page, { name: 'relu.onnx', bytes: encodeModel(makeModel(graph)) });
  await expect(page.getByRole('heading', { name: 'Nothing to quantize in relu.onnx' })).toBeVisible();
});
