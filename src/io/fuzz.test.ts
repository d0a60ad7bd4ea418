import { expect, test } from 'vitest';
import { readBytes } from '../base/files';
import { writeNpy, writeNpz } from '../base/numpy';
import { below, fuzz, mutateBytes, mutateText, pick } from '../base/testing/mutate';
import { png } from '../data/images/testing/png';
import { file } from '../data/testing/prepare';
import { safetensorsFile } from '../hf/testing/folders';
import { randomTensor } from '../model/testing/graphs';
import { ODDITIES } from '../model/testing/oddities';
import { encodeModel } from '../onnx/write';
import { openModel } from './open-model';
import { assignData, sortFiles } from './sort-files';

const matrix = randomTensor([2, 2]);
const SEEDS = Object.entries({
  'm.onnx': encodeModel(ODDITIES[0]),
  'model.safetensors': await readBytes(safetensorsFile('', { w: matrix })),
  'w.npy': writeNpy(matrix),
  'calib.npz': await writeNpz({ x: matrix }),
  'train/cat/a.png': png(1, 1, 8, 0, [[1]]),
  'test.csv': Buffer.from('1,2\n3,4\n'),
  'config.json': Buffer.from('{"n_positions": 8}'),
  'page.onnx': Buffer.from('<!-- a --> <!-- b --> <html>'),
  'model.bin': Buffer.from(`PK\x03\x04${'\0'.repeat(26)}archive/data.pkl`),
});

test('drops of damaged and misnamed files', () =>
  fuzz({
    cases: 300,
    names: /^drop[/:]/,
    async read(random) {
      const files = Array.from({ length: 1 + below(3, random) }, () => {
        const [name, bytes] = pick(SEEDS, random);
        const given = pick([name, name, pick(SEEDS, random)[0], mutateText(name, random)], random);
        return file(`drop/${given}`, random() < 0.6 ? mutateBytes(bytes, random) : bytes);
      });
      const { model, data, ignored } = await sortFiles(files);
      expect(model.length + data.length + ignored.length).toBeLessThanOrEqual(files.length);
      assignData(data);
      if (model.length > 0) await openModel(model);
    },
  }));
