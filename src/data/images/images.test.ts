import { encode } from 'jpeg-js';
import { describe, expect, test } from 'vitest';
import { zipOf } from '../../base/testing/zip';
import { floatTensor } from '../../base/tensor';
import { dataOptionsSchema } from '../options';
import { decodeImage } from './decode';
import { imageInput, isImage, readImages, shapeImages } from './index';
import { upright } from './orient';
import { resize } from './resize';
import { png, word } from './testing/png';
import { thumbnailOf } from './thumbnail';

const options = (given = {}) => dataOptionsSchema.parse(given);
const RAW = { pixelScale: 1, mean: [0], deviation: [1] };
const modelOf = (dims, classes = 2, type = 'float32') =>
  ({ name: 'm.onnx', inputs: [{ name: 'x', type, dims }], outputs: [{ dims: ['N', classes] }] }) as never;
const file = (name, bytes) => ({ name, blob: new Blob([bytes]) });
const dot = (grey) => png(1, 1, 8, 0, [[grey]]);
const read = (files, model = modelOf(['N', 1, 1, 1]), limit = 100, given = RAW) =>
  readImages(files, model, options(given), limit, {});

describe('decoding', () => {
  const palette = [1, 2, 3, 4, 5, 6];
  test.each([
    ['grey 1', png(2, 1, 1, 0, [[0b01000000]]), [0, 255]],
    ['grey 2', png(2, 1, 2, 0, [[0b01100000]]), [85, 170]],
    ['grey 4', png(2, 1, 4, 0, [[0x1f]]), [17, 255]],
    ['grey 16', png(1, 1, 16, 0, [[100, 100]]), [100]],
    ['grey and alpha', png(1, 1, 8, 4, [[9, 128]]), [9]],
    ['RGB 16', png(1, 1, 16, 2, [[1, 1, 2, 2, 3, 3]]), [1, 2, 3]],
    ['RGBA', png(1, 1, 8, 6, [[1, 2, 3, 4]]), [1, 2, 3]],
    ['palette 2', png(2, 1, 2, 3, [[0b01000000]], { palette }), [4, 5, 6, 1, 2, 3]],
    ['interlaced grey 1', png(2, 2, 1, 0, [[0x80], [0], [0x40]], { interlace: 1 }), [255, 0, 0, 255]],
  ])('PNG: %s', async (_, bytes, expected) => {
    expect(isImage(bytes)).toBe(true);
    expect(Array.from((await decodeImage(bytes, 'a.png')).data)).toEqual(expected);
  });

  test('a JPEG is turned as its EXIF says', async () => {
    const data = Uint8Array.from({ length: 16 * 8 * 4 }, (_, i) => ((i >> 2) % 16 < 8 ? 0 : 255));
    const exifBuffer = [...Buffer.from('Exif\0\0MM\0*'), ...word(8), 0, 1, 1, 0x12, 0, 3, ...word(1), 0, 6, 0, 0];
    const bytes = new Uint8Array(encode({ data, width: 16, height: 8, exifBuffer } as never, 100).data);
    const picture = await decodeImage(bytes, 'a.jpg');
    expect([picture.height, picture.width, picture.data[0], picture.data[127]]).toEqual([16, 8, 0, 255]);
    await expect(decodeImage(bytes.slice(0, -12), 'a.jpg')).rejects.toThrow(/a.jpg: the JPEG image is truncated/);
  });

  test('all eight orientations', () => {
    const rgba = [1, 2, 3, 4, 5, 6].flatMap((grey) => [grey, grey, grey, 255]);
    const turned = [1, 2, 3, 4, 5, 6, 7, 8].map((how) => Array.from(upright(rgba, 2, 3, how).data).join(''));
    expect(turned).toEqual(['123456', '321654', '654321', '456123', '142536', '415263', '635241', '362514']);
  });

  test.each([
    [png(30000, 30000, 8, 0, [[0]]), /a: 30000 × 30000 is over the limit/],
    [dot(1).slice(0, 45), /a: the PNG image is truncated/],
    [png(4, 4, 8, 0, [[1, 2, 3, 4]]), /a: the PNG image is truncated/],
    [Buffer.from('GIF89a\x01\0\x01\0'), /a: GIF images need a browser/],
    [Buffer.from('BMI,age\n20,30\n'), /a: not an image/],
  ])('refusal %#', (bytes, message) => expect(decodeImage(bytes as never, 'a')).rejects.toThrow(message));
});

test('shrinking averages fine detail away, and a crop keeps the centre', () => {
  const grey = { channels: 1, layout: 'nchw' } as const;
  const stripes = Array.from({ length: 900 }, (_, i) => 255 * (i % 2));
  const row = Array.from(resize({ ...grey, height: 30, width: 30, data: stripes }, 6, 6).data).slice(0, 6);
  // Within the image, odd columns get 12 or 13 of the triangle's 25 parts; at its edges, 10 or 12 of 22.
  const shares = [10 / 22, 13 / 25, 12 / 25, 13 / 25, 12 / 25, 12 / 22];
  expect(row).toEqual(shares.map((share) => expect.closeTo(255 * share, 3)));
  expect(Array.from(resize({ ...grey, height: 1, width: 5, data: [1, 2, 3, 4, 5] }, 1, 3).data)).toEqual([2, 3, 4]);
});

describe('folders', () => {
  const tree = Object.fromEntries(
    ['dog', 'cat'].flatMap((name, k) => [0, 1, 2, 3, 4, 5].map((i) => [`pets/${name}/${i}.png`, dot(100 * k + i)])),
  );
  const files = (members) => Object.entries(members).map(([name, bytes]) => file(name, bytes));

  test('a zip gives what its folder gives, whatever else lies in it', async () => {
    const folder = await read(files(tree).reverse(), undefined, 4);
    const junk = { '__MACOSX/pets/._0.png': dot(0), 'pets/.cache/a.png': dot(0), 'pets/cover.png': dot(0) };
    const zip = await read([file('a.zip', await zipOf({ ...tree, ...junk }))], undefined, 4);
    expect([zip.pixels, zip.labels, zip.classes]).toEqual([folder.pixels, folder.labels, ['cat', 'dog']]);
    expect([...zip.labels].sort()).toEqual([0, 0, 1, 1]);
    expect([...zip.labels]).toEqual([...zip.pixels.data].map((value) => Number(value < 100)));
    expect(zip.notes.join()).toMatch(/alphabetical.*read 4 of 12.*cover.png/);
  });

  test('numbers are indices; names that cannot be the classes give no labels', async () => {
    const model = modelOf(['N', 1, 1, 1], 11);
    const numbered = await read(files({ '10/a.png': dot(10), '2/a.png': dot(2) }), model);
    expect([...numbered.labels]).toEqual([...numbered.pixels.data]);
    const named = await read(files(tree), model);
    expect(named.labels).toBeNull();
    expect(named.notes.join()).toContain("2 folders cannot name the model's 11 classes");
  });

  test('broken files are named', async () => {
    const { pixels, notes } = await read(files({ ...tree, 'pets/cat/bad.png': Buffer.from('<html>') }));
    expect(pixels.dims[0]).toBe(12);
    expect(notes.join()).toContain('pets/cat/bad.png: not an image');
    await expect(read([file('a.zip', (await zipOf(tree)).slice(0, 200))])).rejects.toThrow(
      /a.zip: the archive is truncated/,
    );
  });

  test.each([
    [2 ** 30, /over the limit/],
    [10, /cannot be unpacked/],
  ])('a member that claims %i bytes is refused', async (size, message) => {
    const zip = Buffer.from(await zipOf({ 'a.png': new Uint8Array(1e5) }));
    zip.writeUInt32LE(size, zip.indexOf('PK\x01\x02') + 24);
    await expect(read([file('a.zip', zip)])).rejects.toThrow(message);
  });

  test('colour, channel order and scaling', async () => {
    const red = [file('a.png', png(1, 1, 8, 2, [[200, 100, 0]]))];
    const given = { channelOrder: 'bgr', pixelScale: 0.5, mean: [1, 2, 4], deviation: [2] };
    expect([...(await read(red, modelOf(['N', 3, 1, 1]), 1, given)).pixels.data]).toEqual([-0.5, 24, 48]);
    expect((await read(red)).pixels.data[0]).toBeCloseTo(118.5);
  });
});

describe('arrays', () => {
  const digits = { type: 'uint8', dims: [2, 28, 28], data: new Uint8Array(1568).fill(51) } as const;

  test.each([[[1, 1, 28, 28]], [['N', 784]], [['N', 28, 28, 1]]])('bytes for %j', (dims) => {
    const { pixels, notes, resolved } = shapeImages(digits, modelOf(dims), options(), 'a');
    expect(pixels.dims).toEqual([2, ...dims.slice(1)]);
    expect(pixels.data[1567]).toBeCloseTo(0.2);
    expect(resolved.pixelScale).toBe(1 / 255);
    expect(notes[0]).toContain('Guessed: scale');
  });

  test('the exact shape passes untouched until an option asks otherwise', () => {
    const model = modelOf(['N', 28, 28]);
    expect(shapeImages(digits, model, options(), 'a').pixels).toBe(digits);
    expect(shapeImages(digits, model, options({ mean: [50] }), 'a').pixels.data[0]).toBe(1);
  });

  test.each(['nchw', 'nhwc'])('rows in %s order are recognised', (layout) => {
    const pixel = (c, at) => 60 * c + 3 * (at >> 5) + (at % 32);
    const planes = Float32Array.from({ length: 3072 }, (_, i) => pixel(i >> 10, i % 1024));
    const row = layout === 'nchw' ? planes : planes.map((_, i) => pixel(i % 3, Math.floor(i / 3)));
    const model = modelOf(['N', 3, 32, 32]);
    const { pixels, resolved } = shapeImages(floatTensor(row, [1, 3072]), model, options(RAW), 'a');
    expect([resolved.dataLayout, pixels.data]).toEqual([layout, planes]);
    expect([...thumbnailOf(pixels, model, resolved).rgba.slice(0, 4)]).toEqual([0, 63, 125, 255]);
  });

  test('misfits give both shapes', () => {
    const model = modelOf(['N', 3, 32, 32]);
    const shape = (dims, value) => () =>
      shapeImages(floatTensor(new Float32Array(dims[1]).fill(value), dims), model, options(), 'a');
    expect(shape([1, 785], 1)).toThrow('a has shape [1, 785], but input "x" takes [N, 3, 32, 32]');
    expect(shape([1, 784], -1)).toThrow(/not raw pixels/);
    expect([imageInput(modelOf(['N', 4])), imageInput(modelOf(['N', 64], 2, 'int64'))]).toEqual([null, null]);
  });
});
