const SIGNATURES = {
  PNG: /^\x89PNG\r\n/,
  JPEG: /^\xff\xd8\xff/,
  GIF: /^GIF8[79]a/,
  WebP: /^RIFF.{4}WEBP/s,
  // The reserved zeros tell it from text that starts with these letters.
  BMP: /^BM.{4}\0\0/s,
  TIFF: /^(II\*\0|MM\0\*)/,
  AVIF: /^.{4}ftypavi[fs]/s,
  HEIC: /^.{4}ftyp(hei[cx]|mif1)/s,
};

export type ImageFormat = keyof typeof SIGNATURES;

export const HEAD_BYTES = 16;
export const IMAGE_NAME = /\.(a?png|jpe?g|jfif|gif|webp|bmp|tiff?|avif|hei[cf])$/i;

export function formatOf(head: Uint8Array): ImageFormat | null {
  const text = String.fromCharCode(...head.subarray(0, HEAD_BYTES));
  return (Object.keys(SIGNATURES) as ImageFormat[]).find((format) => SIGNATURES[format].test(text)) ?? null;
}

/** `head` is a file's first 16 bytes or more. */
export function isImage(head: Uint8Array): boolean {
  return formatOf(head) !== null;
}
