import type { ImageFormat } from './formats';
import type { Size } from './geometry';
import { orientationIn } from './orient';

/** What can be told without decoding. */
export interface Header {
  size: Size | null;
  orientation: number;
}

function textAt(view: DataView, at: number): string {
  return String.fromCharCode(...[0, 1, 2, 3].map((i) => view.getUint8(at + i)));
}

function pngHeader(bytes: Uint8Array, view: DataView): Header {
  const header: Header = { size: [view.getUint32(20), view.getUint32(16)], orientation: 1 };
  for (let at = 8; textAt(view, at + 4) !== 'IEND'; at += 12 + view.getUint32(at)) {
    if (textAt(view, at + 4) === 'eXIf') header.orientation = orientationIn(bytes.subarray(at + 8));
  }
  return header;
}

function jpegHeader(bytes: Uint8Array, view: DataView): Header {
  const [APP1, START_OF_SCAN] = [0xe1, 0xda];
  const header: Header = { size: null, orientation: 1 };
  for (let at = 2; ;) {
    const marker = view.getUint8(at + 1);
    if (bytes[at] !== 0xff || marker === 0xff) {
      at++;
      continue;
    }
    if (marker === START_OF_SCAN) return header;
    const end = at + 2 + view.getUint16(at + 2);
    const startsFrame = marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker);
    if (startsFrame) header.size = [view.getUint16(at + 5), view.getUint16(at + 7)];
    if (marker === APP1 && textAt(view, at + 4) === 'Exif') {
      header.orientation = orientationIn(bytes.subarray(at + 10, end));
    }
    at = end;
  }
}

function webpSize(view: DataView): Size {
  const kind = textAt(view, 12);
  if (kind === 'VP8X') return [(view.getUint32(26, true) >>> 8) + 1, (view.getUint32(23, true) >>> 8) + 1];
  if (kind !== 'VP8L') return [view.getUint16(28, true) & 0x3fff, view.getUint16(26, true) & 0x3fff];
  const bits = view.getUint32(21, true);
  return [((bits >>> 14) & 0x3fff) + 1, (bits & 0x3fff) + 1];
}

function bmpSize(view: DataView): Size {
  if (view.getUint32(14, true) === 12) return [view.getUint16(20, true), view.getUint16(18, true)];
  return [Math.abs(view.getInt32(22, true)), view.getInt32(18, true)];
}

/** Throws a RangeError if the file ends inside its header. */
export function headerOf(bytes: Uint8Array, format: ImageFormat): Header {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (format === 'PNG') return pngHeader(bytes, view);
  if (format === 'JPEG') return jpegHeader(bytes, view);
  if (format === 'GIF') return { size: [view.getUint16(8, true), view.getUint16(6, true)], orientation: 1 };
  return { size: format === 'WebP' ? webpSize(view) : format === 'BMP' ? bmpSize(view) : null, orientation: 1 };
}
