import { crc32, deflateSync } from 'node:zlib';

export const word = (value) => [24, 16, 8, 0].map((shift) => (value >>> shift) & 255);

/** A file of these chunks, with true lengths and checksums. */
export function pngOf(chunks: [type: string, data: Iterable<number>][]) {
  const framed = chunks.flatMap(([type, data]) => {
    const body = Uint8Array.from([...Buffer.from(type), ...data]);
    return [...word(body.length - 4), ...body, ...word(crc32(body))];
  });
  return Uint8Array.from([0x89, ...Buffer.from('PNG\r\n\x1a\n'), ...framed]);
}

/** `rows` are scanlines without their filter bytes. */
export function pngChunks(width, height, depth, colour, rows, { interlace = 0, palette = [] } = {}) {
  return [
    ['IHDR', [...word(width), ...word(height), depth, colour, 0, 0, interlace]],
    ...(palette.length ? [['PLTE', palette]] : []),
    ['IDAT', deflateSync(Uint8Array.from(rows.flatMap((row) => [0, ...row])))],
    ['IEND', []],
  ];
}

export const png = (...parts: Parameters<typeof pngChunks>) => pngOf(pngChunks(...parts));
