import { inMemory, joined, readAll } from '../../base/bytes';
import { InputError, messageOf, naming } from '../../base/errors';
import { decodeWith, type Rgba } from './codecs';
import { formatOf } from './formats';
import type { Picture, Size } from './geometry';
import { headerOf } from './headers';
import { upright } from './orient';
import { checkPngData } from './png-data';

const MAX_MEGAPIXELS = 64;
/** JPEG's own limit. */
const MAX_SIDE = 65535;
/** A block of 8 × 8 pixels takes a bit at the least. */
const MAX_JPEG_PIXELS_A_BYTE = 512;
const JPEG_MEMORY_MB = 1536;

function checkSize([height, width]: Size, name: string): void {
  if (height * width === 0) throw new InputError(`${name}: the image has no pixels`);
  if (height * width > MAX_MEGAPIXELS * 1e6) {
    throw new InputError(`${name}: ${height} × ${width} is over the limit of ${MAX_MEGAPIXELS} million pixels`);
  }
  if (Math.max(height, width) > MAX_SIDE) {
    throw new InputError(
      `${name}: ${height} × ${width} is over the limit of ${MAX_SIDE.toLocaleString('en')} pixels a side`,
    );
  }
}

async function decodePng(chunks: Uint8Array[]): Promise<Rgba> {
  const { PNG } = (await import('pngjs/browser.js')).default;
  // The reader takes only the bundle's own Buffer, which is not exported.
  const Bundled = new PNG({ width: 1, height: 1 }).data.constructor as typeof Buffer;
  return PNG.sync.read(Bundled.from(readAll(joined(chunks.map(inMemory)))));
}

/** libjpeg does not turn four inks into colours. */
async function decodeCmyk(bytes: Uint8Array): Promise<Rgba> {
  const { decode } = (await import('jpeg-js')).default;
  return decode(bytes, { useTArray: true, maxResolutionInMP: MAX_MEGAPIXELS, maxMemoryUsageInMB: JPEG_MEMORY_MB });
}

async function decodeInBrowser(bytes: Uint8Array<ArrayBuffer>, name: string): Promise<Rgba> {
  const bitmap = await createImageBitmap(new Blob([bytes]), { colorSpaceConversion: 'none' });
  try {
    const { height, width } = bitmap;
    checkSize([height, width], name);
    const context = new OffscreenCanvas(width, height).getContext('2d');
    if (!context) throw new Error('no canvas');
    context.drawImage(bitmap, 0, 0);
    return context.getImageData(0, 0, width, height);
  } finally {
    bitmap.close();
  }
}

/** PNG, JPEG and WebP never go through the browser, whose results differ from one to the next and from the command line. */
export async function decodeImage(bytes: Uint8Array<ArrayBuffer>, name: string): Promise<Picture> {
  const format = formatOf(bytes);
  if (!format) throw new InputError(`${name}: ${bytes.length === 0 ? 'the file is empty' : 'not an image'}`);
  const needsBrowser = format !== 'PNG' && format !== 'JPEG' && format !== 'WebP';
  if (needsBrowser && typeof createImageBitmap === 'undefined') {
    throw new InputError(`${name}: ${format} images need a browser; convert them to PNG or JPEG`);
  }
  const fault = needsBrowser ? 'damaged, or this browser cannot read it' : 'truncated or damaged';
  const damaged = `${name}: the ${format} image is ${fault}`;
  const { size, orientation, png, chunks, isCmyk } = naming(damaged, () => headerOf(bytes, format));
  if (size) checkSize(size, name);
  if (size && png) {
    await checkPngData(size, png).catch((cause: unknown) => {
      throw new InputError(`${damaged}: ${messageOf(cause)}`, { cause });
    });
  }
  if (size && format === 'JPEG' && size[0] * size[1] > bytes.length * MAX_JPEG_PIXELS_A_BYTE) {
    throw new InputError(`${damaged}: it holds too little data for ${size.join(' × ')} pixels`);
  }
  const decoding = needsBrowser
    ? decodeInBrowser(bytes, name)
    : chunks
      ? decodePng(chunks)
      : isCmyk
        ? decodeCmyk(bytes)
        : decodeWith(format as 'JPEG' | 'WebP', bytes);
  const { data, height, width } = await decoding.catch((cause: unknown) => {
    if (cause instanceof InputError) throw cause;
    // The decoders name some faults, and stumble over a table that is absent or too short.
    const stumbled = cause instanceof TypeError || cause instanceof RangeError;
    const reason = stumbled ? 'a part that it refers to is missing' : messageOf(cause).split('\n')[0];
    throw new InputError(`${damaged}: ${reason}`, { cause });
  });
  checkSize([height, width], name);
  return upright(data, height, width, orientation);
}
