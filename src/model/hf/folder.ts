import { z } from 'zod';
import { InputError } from '../../base/errors';
import { readBytes, type SourceFile } from '../../base/files';

export const INDEX_SUFFIX = '.safetensors.index.json';

const MAX_JSON_BYTES = 100e6;
const INDEX = z.object({ weight_map: z.record(z.string(), z.string()) });

export const JSON_OBJECT = z.record(z.string(), z.unknown());

/** The folders of a file's name, with the last slash. */
export function folderOf({ name }: SourceFile): string {
  return name.slice(0, name.lastIndexOf('/') + 1);
}

export function fileBeside(files: SourceFile[], neighbour: SourceFile, name: string): SourceFile | undefined {
  return files.find((file) => file.name === folderOf(neighbour) + name);
}

export function listNames(names: string[], most = 3): string {
  return names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}

export async function readJsonObject(file: SourceFile): Promise<Record<string, unknown>> {
  if (file.blob.size > MAX_JSON_BYTES) throw new InputError(`${file.name}: too large for a configuration file`);
  // Windows PowerShell saves an edited file as UTF-16, with a byte-order mark.
  const bytes = await readBytes(file);
  const text = new TextDecoder({ 0xff: 'utf-16le', 0xfe: 'utf-16be' }[bytes[0]] ?? 'utf-8').decode(bytes);
  try {
    return JSON_OBJECT.parse(JSON.parse(text));
  } catch (cause) {
    const detail = cause instanceof SyntaxError ? ` (${cause.message.replace(/\s+/g, ' ')})` : '';
    const fault = /^\s*</.test(text) ? 'an HTML page, not JSON' : `not a JSON object${detail}`;
    throw new InputError(`${file.name}: ${fault}`, { cause });
  }
}

/** The shard that holds each tensor. */
export async function readIndex(file: SourceFile): Promise<Map<string, string>> {
  const index = INDEX.safeParse(await readJsonObject(file));
  const entries = Object.entries(index.data?.weight_map ?? {});
  if (entries.length === 0) throw new InputError(`${file.name}: it has no "weight_map" from tensors to shards`);
  return new Map(entries);
}
