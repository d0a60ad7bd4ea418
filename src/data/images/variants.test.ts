import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decodeImage } from './decode';
import { png, pngChunks, pngOf } from './testing/png';

const pixels = async (bytes) => [...(await decodeImage(new Uint8Array(bytes), 'a')).data];

test.each([
  ['grey', 0, [200, 10], [0, 200]],
  ['RGB', 2, [200, 100, 50, 1, 2, 3], [0, 200, 0, 100, 0, 50]],
])('a %s PNG keeps the pixels of its colour key', async (_, colour, row, key) => {
  expect(await pixels(pngOf(pngChunks(2, 1, 8, colour, [row]).toSpliced(1, 0, ['tRNS', key])))).toEqual(row);
});

test('bytes after the end of a PNG are passed over', async () => {
  expect(await pixels([...png(2, 1, 8, 0, [[7, 9]]), ...Buffer.from('trailer')])).toEqual([7, 9]);
});

// Pillow wrote it from the colour (200, 100, 50), with keep_rgb.
const rgb = readFileSync(new URL('testing/rgb.jpg', import.meta.url));

test.each([
  ['Adobe’s segment', rgb],
  ['the names of its components', Buffer.from(rgb.toString('latin1').replace('Adobe', 'Other'), 'latin1')],
])('a JPEG is known to be RGB by %s', async (_, bytes) => {
  expect((await pixels(bytes)).slice(0, 3)).toEqual([200, 100, 50]);
});
