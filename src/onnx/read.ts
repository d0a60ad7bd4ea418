import { inMemory, readAll, type ByteSource } from '../base/bytes';
import { InputError, MissingFileError, naming } from '../base/errors';
import { openBytes, type SourceFile } from '../base/files';
import { decodeModel, graphOf } from './codec';
import type { ModelProto } from './generated/onnx_pb';
import { storedTensors } from './graph';
import { exchangeRawData, WireError } from './raw-data';
import { checkTensor, withData } from './tensors';
import { MAX_PARTS } from './wire';

/** Protobuf's own limit. */
export const MAX_FILE_BYTES = 2 ** 31 - 1;

/** Smaller tensors are read with the graph. Shapes and scales are among them, and are wanted often. */
export const LEAST_DEFERRED_BYTES = 2 ** 16;

/** The graph without its large tensors, which stay in `source`. Null for a damaged file, which the decoder can describe. */
function decodeAround(source: ByteSource, name: string): ModelProto | null {
  const large = new Map<number, ByteSource | null>();
  let rest: ByteSource;
  try {
    rest = exchangeRawData(
      source,
      (index, data) => {
        large.set(index, data.size < LEAST_DEFERRED_BYTES ? null : data);
        return large.get(index) ? inMemory(new Uint8Array()) : data;
      },
      MAX_PARTS,
    );
  } catch (error) {
    if (error instanceof WireError) return null;
    throw error;
  }
  const proto = decodeModel(readAll(rest), name);
  const { initializer } = graphOf(proto);
  for (const [index, data] of large) if (data) initializer[index] = withData(initializer[index], data);
  return proto;
}

/** Decodes a file from anywhere, and checks that every tensor holds what its shape says. */
export function decodeFile(source: ByteSource, name: string): ModelProto {
  const proto = (!source.resident && decodeAround(source, name)) || decodeModel(readAll(source), name);
  naming(name, () => storedTensors(proto).forEach(checkTensor));
  return proto;
}

export async function readModel(file: SourceFile): Promise<ModelProto> {
  if (file.blob.size > MAX_FILE_BYTES) throw new InputError(`${file.name}: over the 2 GiB that an ONNX file can hold`);
  return decodeFile(await openBytes(file), file.name);
}

function listed(files: SourceFile[]): string {
  const names = files.map(({ name }) => name);
  return names.slice(0, 3).join(', ') + (names.length > 3 ? ', …' : '');
}

/** The ONNX file among a model's files. Null when the weights come in another form. */
export function onnxFile(files: SourceFile[]): SourceFile | null {
  if (files.length === 0) throw new InputError('No model file was given');
  const named = files.filter(({ name }) => /\.onnx$/i.test(name));
  if (named.length === 1) return named[0];
  // A Hub repository often holds several ONNX exports beside its original weights.
  if (files.some(({ name }) => /\.safetensors(\.index\.json)?$/i.test(name))) return null;
  if (named.length > 1) throw new InputError(`${listed(named)}: several models; choose one`);
  const others = files.filter(({ name }) => !/\.(json|(onnx[._])?data)$/i.test(name));
  if (others.length === 1) return others[0];
  throw new MissingFileError(`${listed(files)}: no model here; add its .onnx or .safetensors file`);
}
