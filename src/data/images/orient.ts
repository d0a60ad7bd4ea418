import type { Picture } from './geometry';

const ORIENTATION_TAG = 0x0112;

/** The orientation, 1 to 8, in EXIF data that starts at its TIFF header. Damaged data counts as upright. */
export function orientationIn(exif: Uint8Array): number {
  const view = new DataView(exif.buffer, exif.byteOffset, exif.length);
  if (exif.length < 8) return 1;
  const little = exif[0] === 0x49;
  const directory = view.getUint32(4, little);
  if (directory + 2 > exif.length) return 1;
  const end = Math.min(exif.length, directory + 2 + 12 * view.getUint16(directory, little));
  for (let at = directory + 2; at + 12 <= end; at += 12) {
    if (view.getUint16(at, little) !== ORIENTATION_TAG) continue;
    const orientation = view.getUint16(at + 8, little);
    return orientation >= 1 && orientation <= 8 ? orientation : 1;
  }
  return 1;
}

/** RGBA bytes as an upright picture without alpha, of one channel if every pixel is grey. */
export function upright(rgba: ArrayLike<number>, rows: number, columns: number, orientation: number): Picture {
  const turned = orientation > 4;
  const [height, width] = turned ? [columns, rows] : [rows, columns];
  const flipColumns = [2, 3, 7, 8].includes(orientation);
  const flipRows = [3, 4, 6, 7].includes(orientation);
  let channels = 1;
  for (let at = 0; at < rgba.length && channels === 1; at += 4) {
    if (rgba[at] !== rgba[at + 1] || rgba[at] !== rgba[at + 2]) channels = 3;
  }
  const data = new Uint8Array(height * width * channels);
  for (let y = 0, to = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const row = turned ? x : y;
      const column = turned ? y : x;
      const from = 4 * ((flipRows ? rows - 1 - row : row) * columns + (flipColumns ? columns - 1 - column : column));
      for (let c = 0; c < channels; c++) data[to++] = rgba[from + c];
    }
  }
  return { height, width, channels, layout: 'nhwc', data };
}
