import { InputError, messageOf } from './errors';
import { readBytes, type SourceFile } from './files';

export const MAX_JSON_DEPTH = 64;
/** Each becomes an object many times the size of its text. The largest tokenizers have a quarter as many. */
export const MAX_JSON_VALUES = 2 ** 23;
const MAX_JSON_BYTES = 100e6;

export function isJsonObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Refuses, before it is parsed, JSON that would overflow the stack of whatever walks it, or fill the memory. */
export function checkJsonLimits(text: string, source: string): void {
  let [depth, values] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    const mark = text[at];
    if (mark === '"') {
      // No string spans lines, so one damaged record of JSON Lines does not hide the others.
      while (++at < text.length && text[at] !== '"' && text[at] !== '\n') if (text[at] === '\\') at++;
    } else if (mark === ']' || mark === '}') {
      depth = Math.max(0, depth - 1);
    } else if (mark === '[' || mark === '{' || mark === ',') {
      if (mark !== ',' && ++depth > MAX_JSON_DEPTH) {
        throw new InputError(`${source}: its JSON is nested more than ${MAX_JSON_DEPTH} levels deep`);
      }
      if (++values > MAX_JSON_VALUES) {
        throw new InputError(`${source}: its JSON holds more than ${MAX_JSON_VALUES.toLocaleString('en')} values`);
      }
    }
  }
}

/** Windows PowerShell saves an edited file as UTF-16. JSON starts with ASCII, so a zero tells it without the mark. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xfe || first === 0) return 'utf-16be';
  return first === 0xff || second === 0 ? 'utf-16le' : 'utf-8';
}

/** Layers are known by their names, so a letter in another code page must not become some other letter. */
function decoded(bytes: Uint8Array, source: string): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    throw new InputError(`${source}: not JSON, or not valid ${encoding}; save it as UTF-8`, { cause });
  }
}

/** The text of a JSON file that is within the limits. */
export async function readJsonText(file: SourceFile): Promise<string> {
  if (file.blob.size > MAX_JSON_BYTES) {
    throw new InputError(
      `${file.name}: too large for a JSON file of settings; the limit is ${MAX_JSON_BYTES / 1e6} MB`,
    );
  }
  const text = decoded(await readBytes(file), file.name);
  checkJsonLimits(text, file.name);
  return text;
}

/** `expected` is what the file is said not to be, if it cannot be parsed. */
export async function readJson(file: SourceFile, expected = 'JSON'): Promise<unknown> {
  const text = await readJsonText(file);
  if (/^\s*</.test(text)) throw new InputError(`${file.name}: an HTML page, not JSON`);
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new InputError(`${file.name}: not ${expected} (${messageOf(cause).replace(/\s+/g, ' ')})`, { cause });
  }
}

/** A file that holds one JSON object: a configuration, an index, a recipe or a sweep. */
export async function readJsonObject(file: SourceFile): Promise<Record<string, unknown>> {
  const value = await readJson(file, 'a JSON object');
  if (!isJsonObject(value)) throw new InputError(`${file.name}: not a JSON object`);
  return value;
}

/** As files hold it. */
export function jsonText(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}
