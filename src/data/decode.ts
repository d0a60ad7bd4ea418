import { InputError } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';
import { quoted } from './messages';
import { optionName } from './options';

const SNIFF_BYTES = 4096;
const LEGACY = 'windows-1252';

const MARKS: [number[], string][] = [
  [[0xff, 0xfe, 0, 0], 'utf-32'],
  [[0, 0, 0xfe, 0xff], 'utf-32'],
  [[0xef, 0xbb, 0xbf], 'utf-8'],
  [[0xff, 0xfe], 'utf-16le'],
  [[0xfe, 0xff], 'utf-16be'],
];

export interface Decoded {
  /** Without a byte-order mark, and with `\n` for every line break. */
  text: string;
  encoding: string;
  /** Whether the file goes on beyond `text`, which then ends with a whole line. */
  isCut: boolean;
  /** Set when a legacy code page was assumed: the place, and the option that settles it. */
  doubt: string | null;
}

/** The line, from 1, that holds the character at `offset`. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', at + 1)) line++;
  return line;
}

/** Digits, spaces and line breaks leave a zero in every other byte of UTF-16; no other text has zeros. */
function unmarkedUtf16(bytes: Uint8Array): string | null {
  const zeros = [0, 0];
  bytes.subarray(0, SNIFF_BYTES).forEach((byte, i) => (zeros[i % 2] += Number(byte === 0)));
  const [even, odd] = zeros;
  if (Math.max(even, odd) < 2) return null;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

function decoderFor(encoding: string, fatal: boolean, fileName: string): TextDecoder {
  try {
    return new TextDecoder(encoding, { fatal });
  } catch {
    throw new InputError(`${fileName}: the encoding ${quoted(encoding)} is not supported; save the file as UTF-8`);
  }
}

function decodeWith(decoder: TextDecoder, bytes: Uint8Array, isCut: boolean): string | null {
  try {
    // Streaming forgives a character that the cut has halved, and keeps Node 20 from taking windows-1252 for Latin-1.
    const text = decoder.decode(bytes, { stream: true }) + (isCut ? '' : decoder.decode());
    // Files that were joined or saved twice have more marks, and DOS ended its files with Ctrl-Z.
    const lines = text.replace(/\r\n?/g, '\n').replace(/^\uFEFF+/gm, '');
    return lines.endsWith('\x1a') ? lines.slice(0, -1) : lines;
  } catch {
    return null;
  }
}

/** Legacy code pages seldom make valid UTF-8, so text with as many good characters as bad ones is damaged UTF-8. */
function isMostlyUtf8(text: string): boolean {
  let balance = 0;
  for (const [character] of text.matchAll(/\P{ASCII}/gu)) balance += character === '\uFFFD' ? -1 : 1;
  return balance >= 0;
}

function placeOf(text: string, pattern: RegExp): string {
  const at = Math.max(0, text.search(pattern));
  const before = /\S*$/.exec(text.slice(Math.max(0, at - 15), at))?.[0] ?? '';
  return `line ${lineAt(text, at)} holds ${quoted(before + (/^\S*/.exec(text.slice(at, at + 15))?.[0] ?? ''))}`;
}

/** The only place where bytes become text. A byte-order mark outranks `chosen`. Reads at most `maxBytes`. */
export async function decodeText(file: SourceFile, chosen: string | null, maxBytes: number): Promise<Decoded> {
  const isCut = file.blob.size > maxBytes;
  const bytes = await readBytes(file, 0, Math.min(maxBytes, file.blob.size));
  const marked = MARKS.find(([mark]) => mark.every((byte, i) => bytes[i] === byte))?.[1];
  const known = marked ?? chosen ?? unmarkedUtf16(bytes);
  const decode = (label: string, fatal: boolean): string | null =>
    decodeWith(decoderFor(label, fatal, file.name), bytes, isCut);

  const strict = decode(known ?? 'utf-8', true);
  const isLegacy = strict === null && !known && !isMostlyUtf8(decode('utf-8', false) ?? '');
  const encoding = known ?? (isLegacy ? LEGACY : 'utf-8');
  const text = strict ?? decode(encoding, false) ?? '';
  // eslint-disable-next-line no-control-regex -- text has none of these, and nearly every binary file has
  if (/[\x00-\x08]/.test(text.slice(0, SNIFF_BYTES))) {
    throw new InputError(
      `${file.name}: not text in ${encoding}, nor arrays or images; if it is text, save it as UTF-8`,
    );
  }
  const settle = `set ${optionName('encoding')}, such as ${LEGACY}, windows-1251 or shift_jis, or save it as UTF-8`;
  if (strict === null && !isLegacy) {
    throw new InputError(`${file.name}: ${placeOf(text, /\uFFFD/)}, which is not valid ${encoding}; ${settle}`);
  }
  const doubt = strict === null ? `not UTF-8: read as ${LEGACY}, ${placeOf(text, /\P{ASCII}/u)}; ${settle}` : null;
  const end = isCut ? text.lastIndexOf('\n') + 1 || text.length : text.length;
  return { text: text.slice(0, end), encoding, isCut, doubt };
}
