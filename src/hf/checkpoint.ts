import { InputError, MissingFileError } from '../base/errors';
import type { SourceFile } from '../base/files';
import { folderOf } from '../base/paths';
import { listed } from '../base/wording';
import { fileBeside, INDEX_SUFFIX, readIndex } from './folder';
import { readHeader, type StoredTensor } from './safetensors';

/** The headers of one safetensors file, or of all the shards of one. */
export interface Checkpoint {
  /** The index, or else the first file. */
  source: SourceFile;
  files: SourceFile[];
  /** An alias leads to the same object as its target. */
  tensors: Map<string, StoredTensor>;
}

/** Aliases count, since a configuration can make a layer of each. */
const MAX_TENSORS = 2 ** 14;

const SHARD = /^(.*)-(\d{5})-of-(\d{5})\.safetensors$/;

function shardsNamed(files: SourceFile[], source: SourceFile, names: string[]): SourceFile[] {
  const missing = names.filter((name) => !fileBeside(files, source, name));
  if (missing.length === 0) return names.flatMap((name) => fileBeside(files, source, name) ?? []);
  const which = missing.length > 1 ? `shards ${listed(missing, 6)} are` : `shard ${missing[0]} is`;
  throw new MissingFileError(`${source.name}: the ${which} missing; open all the files together`);
}

/** Shards' names say how many there are, so they need no index. Any other file stands alone. */
export function shardNames(name: string): string[] {
  const match = SHARD.exec(name);
  if (!match || Number(match[3]) === 0) return [name];
  const [, stem, , count] = match;
  const nameOf = (i: number): string => `${stem}-${String(i + 1).padStart(5, '0')}-of-${count}.safetensors`;
  return [...Array(Number(count)).keys()].map(nameOf);
}

function chooseSource(all: SourceFile[]): SourceFile {
  // The later steps of a sentence-transformers folder keep their weights in folders of their own.
  const files = all.filter(({ name }) => !/(^|\/)\d+_Dense\//.test(name) || all.length < 3);
  const indexes = files.filter(({ name }) => name.endsWith(INDEX_SUFFIX));
  const weights = files.filter(({ name }) => /\.safetensors$/i.test(name));
  const standard = [...weights, ...indexes].filter(({ name }) =>
    /(^|\/)model\.safetensors(\.index\.json)?$/.test(name),
  );
  const sets = new Map(weights.toReversed().map((file) => [file.name.replace(SHARD, '$1'), file]));
  const found = [standard, indexes, [...sets.values()], files.length === 1 ? files : []].find(({ length }) => length);
  const names = listed(
    (found ?? files).map(({ name }) => name),
    3,
  );
  if (!found) throw new MissingFileError(`${names}: the weights are missing; add model.safetensors`);
  if (found.length > 1) throw new InputError(`${names}: several models; choose one`);
  return found[0];
}

export async function openCheckpoint(given: SourceFile[]): Promise<Checkpoint> {
  const source = chooseSource(given);
  const index = source.name.endsWith(INDEX_SUFFIX) ? await readIndex(source) : null;
  const names = index ? [...new Set(index.values())] : shardNames(source.name.slice(folderOf(source).length));
  const files = shardsNamed(given, source, names);
  const headers = await Promise.all(files.map(readHeader));
  const tensors = new Map<string, StoredTensor>();
  for (const tensor of headers.flatMap((header) => header.tensors)) {
    const other = tensors.get(tensor.name)?.file.name;
    if (other) throw new InputError(`${tensor.file.name}: tensor ${JSON.stringify(tensor.name)} is in ${other} too`);
    tensors.set(tensor.name, tensor);
  }
  // The safetensors library stores a shared tensor once, and notes "dropped name": "kept name".
  for (const [alias, target] of headers.flatMap(({ metadata }) => metadata)) {
    const tensor = tensors.get(target);
    if (tensor && !tensors.has(alias)) tensors.set(alias, tensor);
  }
  if (tensors.size > MAX_TENSORS) {
    throw new InputError(`${source.name}: it names more than ${MAX_TENSORS.toLocaleString('en')} tensors`);
  }
  return { source, files, tensors };
}
