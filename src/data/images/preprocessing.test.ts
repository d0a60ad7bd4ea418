// The pictures and what is expected of them come from Pillow, transformers and timm, by tools/references/inputs.py.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { withAuxiliaryFiles } from '../../model/auxiliary-files';
import { readNpz } from '../npz';
import { file, modelOf, prepare, spec, valuesOf } from '../testing/prepare';
import { decodeImage } from './decode';

const stored = (name) => file(name, readFileSync(new URL(`testing/${name}`, import.meta.url)));
const expected = await readNpz(stored('expected.npz'));
const processors = JSON.parse(await stored('processors.json').blob.text());

function modelFor(name, more = {}) {
  const settings =
    name === 'timm'
      ? file('config.json', JSON.stringify({ pretrained_cfg: processors.timm, ...more }))
      : file('preprocessor_config.json', JSON.stringify(processors[name]));
  return withAuxiliaryFiles(modelOf([spec('x', ['n', 3, 'h', 'w'])]), [settings]);
}

test.each(['jpg', 'webp'])('a .%s decodes to the pixels of Pillow', async (ending) => {
  const { data } = await decodeImage(new Uint8Array(await stored(`noise.${ending}`).blob.arrayBuffer()), ending);
  expect(data).toEqual(expected[ending].data);
});

test.each(Object.keys(processors))('a picture is prepared as %s prepares it', async (name) => {
  const { calibration } = await prepare(await modelFor(name), [stored('noise.jpg')]);
  expect(valuesOf(calibration, 'x')).toEqual([...expected[name].data].map((value) => expect.closeTo(value, 5)));
});

test('folders may have the names of the model’s classes, in any order and not all of them', async () => {
  const model = await modelFor('timm', { label_names: ['tench, Tinca tinca', 'oak', 'ash'] });
  const pictures = ['set/Ash/1.jpg', 'set/tench/2.jpg', 'set/tench/3.jpg'].map((name) => ({
    ...stored('noise.jpg'),
    name,
  }));
  const { calibration } = await prepare(model, [pictures], { split: false });
  expect([...calibration.batches[0].labels].sort()).toEqual([0, 0, 2]);
});
