import { z } from 'zod';
import { InputError } from '../base/errors';
import { pathInside, type SourceFile } from '../base/files';
import { isJsonObject, readJsonObject } from '../base/json';
import { folderOf } from '../base/paths';

export const INDEX_SUFFIX = '.safetensors.index.json';

/** The object as it is: zod's own records leave out a key that is called `__proto__`. */
export const JSON_OBJECT = z.custom<Record<string, unknown>>(isJsonObject);

export function fileBeside(files: SourceFile[], neighbour: SourceFile, name: string): SourceFile | undefined {
  return files.find((file) => file.name === folderOf(neighbour) + name);
}

/** The entries of an object whose values are all strings; null for any other value. */
export function stringEntries(value: unknown): [string, string][] | null {
  const entries = isJsonObject(value) ? Object.entries(value) : null;
  return entries?.every((entry): entry is [string, string] => typeof entry[1] === 'string') ? entries : null;
}

/** The shard that holds each tensor, as a path inside the index's folder. */
export async function readIndex(file: SourceFile): Promise<Map<string, string>> {
  const entries = stringEntries((await readJsonObject(file)).weight_map);
  if (!entries?.length) throw new InputError(`${file.name}: it has no "weight_map" from tensors to shards`);
  return new Map(
    entries.map(([tensor, shard]) => {
      const path = pathInside(shard);
      if (path !== null) return [tensor, path];
      throw new InputError(`${file.name}: the shard ${JSON.stringify(shard)} does not lie beside it`);
    }),
  );
}
