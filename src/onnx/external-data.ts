import { inMemory, readAll, sliceOf, type ByteSource } from '../base/bytes';
import { groupBy } from '../base/collections';
import { InputError, MissingFileError } from '../base/errors';
import { baseName } from '../base/paths';
import { openBytes, pathInside, type SourceFile } from '../base/files';
import { yieldOrCancel, type Job } from '../base/job';
import type { ModelProto, TensorProto } from './generated/onnx_pb';
import { storedTensors } from './graph';
import { LEAST_DEFERRED_BYTES } from './read';
import { isExternal, storedBytes, withData } from './tensors';

/** Tied weights share their bytes. Each gets a copy, so sharing beyond both of these is refused. */
const MAX_SHARING = 4;
const HARMLESS_BYTES = 2 ** 27;

function entryOf(tensor: TensorProto, name: string): string | undefined {
  return tensor.externalData.find(({ key }) => key === name)?.value;
}

function externalTensors(proto: ModelProto): TensorProto[] {
  return storedTensors(proto).filter(isExternal);
}

/** A path below the model's folder, with `/` between its parts. */
function locationOf(tensor: TensorProto, model: string): string {
  const written = entryOf(tensor, 'location') ?? '';
  if (written === '') throw new InputError(`${model}: tensor "${tensor.name}" is external, but names no file`);
  const path = pathInside(written);
  if (path !== null) return path;
  throw new InputError(`${model}: external data must lie in the model's folder, and "${written}" does not`);
}

/** The files that hold a model's weights, as paths from its folder. None leaves that folder. */
export function externalLocations(proto: ModelProto, model: string): string[] {
  return [...new Set(externalTensors(proto).map((tensor) => locationOf(tensor, model)))];
}

function findFiles(locations: string[], model: string, files: SourceFile[]): Map<string, SourceFile> {
  const folder = model.slice(0, model.lastIndexOf('/') + 1);
  const found = new Map<string, SourceFile>();
  const byName = new Map(files.toReversed().map((file) => [file.name, file]));
  for (const namesakes of groupBy(locations, baseName)) {
    for (const location of namesakes) {
      // A file that was picked on its own has lost its folder, so its name must be enough to tell it.
      const file = byName.get(folder + location) ?? (namesakes.length === 1 && byName.get(baseName(location)));
      if (file) found.set(location, file);
    }
  }
  const missing = locations.filter((location) => !found.has(location));
  if (missing.length === 0) return found;
  const more = missing.length > 3 ? ` and ${missing.length - 3} more` : '';
  const listed = missing.slice(0, 3).map((location) => `"${location}"`);
  const them = missing.length > 1 ? 'those files' : 'that file';
  throw new MissingFileError(`${model}: its weights are in ${listed.join(', ')}${more}; give ${them} with the model`);
}

function rangeOf(tensor: TensorProto, model: string, file: DataFile): [number, number] {
  const size = storedBytes(tensor);
  const [offset, length] = ['offset', 'length'].map((key) => {
    const text = entryOf(tensor, key);
    if (text === undefined || /^\d+$/.test(text)) return Number(text ?? 0);
    throw new InputError(`${model}: the ${key} of tensor "${tensor.name}" is "${text}", not a count of bytes`);
  });
  // As in ONNX Runtime, a length of 0 leaves it to the shape.
  if (size < 0 || (length !== 0 && length !== size)) {
    const shape = `its shape [${tensor.dims.join(', ')}] needs ${size}`;
    throw new InputError(`${model}: tensor "${tensor.name}" has ${length} bytes of external data, but ${shape}`);
  }
  if (offset + size > file.source.size) {
    const end = `tensor "${tensor.name}" ends at byte ${offset + size}`;
    throw new InputError(`${file.name}: the file is truncated; it has ${file.source.size} bytes, but ${end}`);
  }
  return [offset, offset + size];
}

/** A file of external data, under its name for messages. */
export interface DataFile {
  name: string;
  source: ByteSource;
}

/** Gives the external tensors of a freshly decoded model their data. Large initializers leave it in its file. */
export function attachExternalData(proto: ModelProto, model: string, fileAt: (location: string) => DataFile): void {
  const initializers = new Set(proto.graph?.initializer);
  const reads = externalTensors(proto).map((tensor) => {
    const file = fileAt(locationOf(tensor, model));
    return { tensor, file, data: sliceOf(file.source, ...rangeOf(tensor, model, file)) };
  });
  const stored = [...new Set(reads.map(({ file }) => file.source))].reduce((sum, { size }) => sum + size, 0);
  const wanted = reads.reduce((sum, { data }) => sum + data.size, 0);
  if (wanted > Math.max(HARMLESS_BYTES, MAX_SHARING * stored)) {
    throw new InputError(`${model}: its tensors overlap, and take ${wanted} bytes from external data of ${stored}`);
  }
  for (const { tensor, data } of reads) {
    const defers = initializers.has(tensor) && data.size >= LEAST_DEFERRED_BYTES;
    Object.assign(tensor, withData(tensor, defers ? data : inMemory(readAll(data))), {
      externalData: [],
      dataLocation: 0,
    });
  }
}

/** The same, with the data found among a model's files. Returns the size of those that held it. */
export async function readExternalData(
  proto: ModelProto,
  model: string,
  files: SourceFile[],
  job: Job,
): Promise<number> {
  const opened = new Map<string, DataFile>();
  const found = findFiles(externalLocations(proto, model), model, files);
  for (const [location, file] of found) {
    await yieldOrCancel(job);
    opened.set(location, { name: file.name, source: await openBytes(file) });
    job.onProgress?.({ phase: 'reading', detail: file.name, fraction: opened.size / found.size });
  }
  attachExternalData(proto, model, (location) => opened.get(location) as DataFile);
  return [...found.values()].reduce((sum, { blob }) => sum + blob.size, 0);
}
