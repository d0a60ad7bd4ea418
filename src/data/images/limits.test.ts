import { deflateSync } from 'node:zlib';
import { encode } from 'jpeg-js';
import { expect, test } from 'vitest';
import { zipOf } from '../../base/testing/zip';
import { file, modelOf, prepare, spec } from '../testing/prepare';
import { decodeImage } from './decode';
import { png, pngChunks, pngOf } from './testing/png';

const DOT = png(1, 1, 8, 0, [[7]]);
const header = (width, height) => pngChunks(width, height, 8, 0, [])[0];
const inflatingTo = (size, interlace) =>
  pngOf(pngChunks(1, 1, 8, 0, [], { interlace }).with(1, ['IDAT', deflateSync(new Uint8Array(size))]));

function jpegOf(change) {
  const bytes = Buffer.from(encode({ width: 8, height: 8, data: new Uint8Array(256) }).data);
  change(bytes, bytes.indexOf(Buffer.of(0xff, 0xc0)));
  return bytes;
}

test.each([
  ['over the limit of 64 million pixels', png(9000, 9000, 8, 0, [])],
  ['over the limit of 65,535 pixels a side', png(2 ** 20, 1, 8, 0, [])],
  ['it holds too little data for 8000 × 8000 pixels', png(8000, 8000, 16, 6, [])],
  ['it holds too little data for 2 × 1 pixels', png(1, 2, 8, 0, [[7]])],
  ['it inflates to more than 1 × 1 pixels', inflatingTo(2 ** 20, 0)],
  ['it inflates to more than 1 × 1 pixels', inflatingTo(2 ** 20, 1)],
  ['it must have one header', pngOf(pngChunks(1, 1, 8, 0, [[7]]).toSpliced(1, 0, header(60_000, 60_000)))],
  ['no colour type 2 has 1 bits', png(1, 1, 1, 2, [[7]])],
  ['it holds too little data for 7000 × 7000 pixels', jpegOf((bytes, at) => bytes.writeUInt32BE(7000 * 65537, at + 5))],
  ['Quantization table 0x03 was not defined', jpegOf((bytes, at) => (bytes[at + 12] = 3))],
])('an image is refused: %s', async (cause, bytes) => {
  await expect(decodeImage(bytes, 'i.img')).rejects.toThrow(new RegExp(`^i.img: .*${cause}`));
});

test.each(['../a.png', 'cat/../../a.png', '..\\a.png', '/a.png', 'C:a.png'])(
  '%s cannot leave its zip',
  async (name) => {
    const zip = file('i.zip', await zipOf({ [name]: DOT }));
    await expect(prepare(modelOf([spec('x', ['n', 1, 2, 2])]), [zip])).rejects.toThrow('leads out of the archive');
  },
);

test('an output of billions of scores makes no list of classes', async () => {
  const model = modelOf([spec('x', ['n', 1, 2, 2])], { outputs: [spec('y', ['n', 2 ** 33])] });
  const { calibration } = await prepare(model, [[file('1/a.png', DOT)]]);
  expect([...calibration.batches[0].labels]).toEqual([1]);
});
