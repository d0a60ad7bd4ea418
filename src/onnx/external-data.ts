import { groupBy } from '../base/collections';
import { InputError, MissingFileError } from '../base/errors';
import { pathInside, readBytes, type SourceFile } from '../base/files';
import { checkpoint, type Job } from '../base/job';
import type { ModelProto, TensorProto } from './generated/onnx_pb';
import { storedTensors } from './graph';
import { isExternal, storedBytes } from './tensors';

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
  const baseName = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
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

function rangeOf(tensor: TensorProto, model: string, file: SourceFile): [number, number] {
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
  if (offset + size > file.blob.size) {
    const end = `tensor "${tensor.name}" ends at byte ${offset + size}`;
    throw new InputError(`${file.name}: the file is truncated; it has ${file.blob.size} bytes, but ${end}`);
  }
  return [offset, offset + size];
}

/**
 * Reads the external tensors of a freshly decoded model into it, a slice for each, once all their ranges have been
 * checked. Returns the size of the files that held them.
 */
export async function readExternalData(
  proto: ModelProto,
  model: string,
  files: SourceFile[],
  job: Job,
): Promise<number> {
  const found = findFiles(externalLocations(proto, model), model, files);
  const reads = externalTensors(proto).map((tensor) => {
    const file = found.get(locationOf(tensor, model)) as SourceFile;
    return { tensor, file, range: rangeOf(tensor, model, file) };
  });
  const stored = [...found.values()].reduce((sum, { blob }) => sum + blob.size, 0);
  const wanted = reads.reduce((sum, { range: [start, end] }) => sum + end - start, 0);
  if (wanted > Math.max(HARMLESS_BYTES, MAX_SHARING * stored)) {
    throw new InputError(`${model}: its tensors overlap, and take ${wanted} bytes from external data of ${stored}`);
  }
  for (const [index, { tensor, file, range }] of reads.entries()) {
    await checkpoint(job);
    Object.assign(tensor, { rawData: await readBytes(file, ...range), externalData: [], dataLocation: 0 });
    job.onProgress?.({ phase: 'reading', detail: file.name, fraction: (index + 1) / reads.length });
  }
  return stored;
}
