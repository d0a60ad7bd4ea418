import { encode } from 'jpeg-js';
import { expect, test } from 'vitest';
import { zipOf } from '../../base/testing/zip';
import { naming } from '../../base/errors';
import { below, fuzz, mutateBytes, pick } from '../../base/testing/mutate';
import { file, modelOf, prepare, spec } from '../testing/prepare';
import { decodeImage } from './decode';
import { formatOf } from './formats';
import { headerOf } from './headers';
import { png, pngChunks, pngOf } from './testing/png';

const latin = (text) => Buffer.from(text, 'latin1');
const EXIF = latin('MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0');
const CHUNKS = [
  pngChunks(2, 1, 16, 2, [Array(12).fill(7)]).toSpliced(1, 0, ['eXIf', EXIF], ['tRNS', Array(6).fill(0)]),
  pngChunks(2, 1, 2, 3, [[0x40]], { palette: [1, 2, 3, 4, 5, 6] }).toSpliced(
    2,
    0,
    ['tRNS', [9]],
    ['gAMA', [0, 0, 1, 0]],
  ),
  pngChunks(2, 2, 1, 0, [[0x80], [0], [0x40]], { interlace: 1 }),
];

async function decode(bytes) {
  const { height, width, channels, data } = await decodeImage(bytes, 'i.img');
  expect(data.length).toBe(height * width * channels);
  expect(data.length).toBeGreaterThan(0);
}

test('damaged PNG images, mostly with true checksums', () =>
  fuzz({
    cases: 200,
    names: /^i\.img: /,
    read(random) {
      const chunks = pick(CHUNKS, random);
      if (random() < 0.25) return decode(mutateBytes(pngOf(chunks), random));
      const at = below(chunks.length, random);
      const [type, data] = pick([chunks[at], chunks[at], pick(chunks, random)], random);
      return decode(pngOf(chunks.toSpliced(at, below(2, random), [type, mutateBytes(Uint8Array.from(data), random)])));
    },
  }));

test('damaged JPEG images', () => {
  const data = Uint8Array.from({ length: 256 }, (_, i) => i);
  const jpeg = encode({ width: 8, height: 8, data, exifBuffer: Buffer.concat([latin('Exif\0\0'), EXIF]) }, 50).data;
  return fuzz({ cases: 200, names: /^i\.img: /, read: (random) => decode(mutateBytes(jpeg, random)) });
});

test('damaged headers of the formats that the browser decodes', () => {
  const heads = ['GIF89a', 'RIFF\0\0\0\0WEBPVP8X', 'RIFF\0\0\0\0WEBPVP8L', 'RIFF\0\0\0\0WEBPVP8 ', 'BM\0\0\0\0\0\0'];
  return fuzz({
    cases: 200,
    names: /^i\.img: /,
    read(random) {
      const bytes = mutateBytes(latin(pick(heads, random).padEnd(32, '\x01')), random);
      const format = formatOf(bytes);
      for (const side of (format && naming('i.img', () => headerOf(bytes, format)).size) ?? [])
        expect(side).toBeGreaterThanOrEqual(0);
    },
  });
});

test('damaged archives of images', async () => {
  const members = { 'cat/a.png': png(1, 1, 8, 0, [[1]]), 'dog/b.png': png(1, 1, 8, 0, [[2]]) };
  const seeds = [await zipOf(members, 0), await zipOf(members)];
  const model = modelOf([spec('x', ['n', 1, 2, 2])]);
  return fuzz({
    cases: 60,
    names: /^i\.zip/,
    read: (random) => prepare(model, [file('i.zip', mutateBytes(pick(seeds, random), random))]),
  });
});
