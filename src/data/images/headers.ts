import { InputError } from '../../base/errors';
import type { ImageFormat } from './formats';
import type { Size } from './geometry';
import { orientationIn } from './orient';
import type { PngData } from './png-data';

/** What can be told without decoding. */
export interface Header {
  size: Size | null;
  orientation: number;
  png?: PngData;
  /** The parts of a PNG file that its decoder is to see. */
  chunks?: Uint8Array[];
  /** A JPEG of four components. */
  isCmyk?: boolean;
}

/** The `length` bytes from `at`, which must be there. */
function span(bytes: Uint8Array, at: number, length: number): DataView {
  if (at + length > bytes.length) throw new InputError('it ends early');
  return new DataView(bytes.buffer, bytes.byteOffset + at, length);
}

function textAt(bytes: Uint8Array, at: number): string {
  return String.fromCharCode(...bytes.subarray(at, at + 4));
}

function pngHeader(bytes: Uint8Array): Header {
  const view = span(bytes, 0, 29);
  const png: PngData = { depth: bytes[24], colourType: bytes[25], isInterlaced: bytes[28] !== 0, parts: [] };
  const chunks = [bytes.subarray(0, 8)];
  const header: Header = { size: [view.getUint32(20), view.getUint32(16)], orientation: 1, png, chunks };
  for (let at = 8; ;) {
    const [length, type] = [span(bytes, at, 8).getUint32(0), textAt(bytes, at + 4)];
    // The decoder would go by the last header, and the limits by the first.
    if ((type === 'IHDR') !== (at === 8)) throw new InputError('it must have one header, at its start');
    // Transparency is ignored, and the decoder would turn the pixels of a colour key black.
    if (type !== 'tRNS') chunks.push(bytes.subarray(at, at + 12 + length));
    if (type === 'IEND') return header;
    const data = bytes.subarray(at + 8, at + 8 + length);
    if (type === 'eXIf') header.orientation = orientationIn(data);
    if (type === 'IDAT') png.parts.push(data);
    at += 12 + length;
  }
}

function jpegHeader(bytes: Uint8Array): Header {
  const [APP1, START_OF_SCAN] = [0xe1, 0xda];
  const header: Header = { size: null, orientation: 1 };
  for (let at = 2; ;) {
    const segment = span(bytes, at, 4);
    const marker = segment.getUint8(1);
    if (bytes[at] !== 0xff || marker === 0xff) {
      at++;
      continue;
    }
    if (marker === START_OF_SCAN) return header;
    const end = at + 2 + segment.getUint16(2);
    if (marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker)) {
      if (header.size) throw new InputError('it has more than one frame');
      const frame = span(bytes, at, 9);
      header.size = [frame.getUint16(5), frame.getUint16(7)];
      header.isCmyk = bytes[at + 9] === 4;
    }
    if (marker === APP1 && textAt(bytes, at + 4) === 'Exif') {
      header.orientation = orientationIn(bytes.subarray(at + 10, end));
    }
    at = end;
  }
}

function gifSize(bytes: Uint8Array): Size {
  const view = span(bytes, 0, 10);
  return [view.getUint16(8, true), view.getUint16(6, true)];
}

function webpSize(bytes: Uint8Array): Size {
  const kind = textAt(bytes, 12);
  const view = span(bytes, 0, kind === 'VP8L' ? 25 : 30);
  if (kind === 'VP8X') return [(view.getUint32(26, true) >>> 8) + 1, (view.getUint32(23, true) >>> 8) + 1];
  if (kind !== 'VP8L') return [view.getUint16(28, true) & 0x3fff, view.getUint16(26, true) & 0x3fff];
  const bits = view.getUint32(21, true);
  return [((bits >>> 14) & 0x3fff) + 1, (bits & 0x3fff) + 1];
}

function bmpSize(bytes: Uint8Array): Size {
  const view = span(bytes, 0, 26);
  if (view.getUint32(14, true) === 12) return [view.getUint16(20, true), view.getUint16(18, true)];
  return [Math.abs(view.getInt32(22, true)), view.getUint32(18, true)];
}

const SIZES: Partial<Record<ImageFormat, (bytes: Uint8Array) => Size>> = { GIF: gifSize, WebP: webpSize, BMP: bmpSize };

/** Its refusals give the cause alone. */
export function headerOf(bytes: Uint8Array, format: ImageFormat): Header {
  if (format === 'PNG') return pngHeader(bytes);
  if (format === 'JPEG') return jpegHeader(bytes);
  return { size: SIZES[format]?.(bytes) ?? null, orientation: 1 };
}
