import { InputError, MissingFileError, naming } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';
import { decodeModel } from './codec';
import type { ModelProto } from './generated/onnx_pb';
import { storedTensors } from './graph';
import { checkTensor } from './tensors';

/** Protobuf's own limit. */
const MAX_FILE_BYTES = 2 ** 31 - 1;

/** Decodes a file from anywhere, and checks that every tensor holds what its shape says. */
export async function readModel(file: SourceFile): Promise<ModelProto> {
  if (file.blob.size > MAX_FILE_BYTES) throw new InputError(`${file.name}: over the 2 GiB that an ONNX file can hold`);
  const proto = decodeModel(await readBytes(file), file.name);
  naming(file.name, () => storedTensors(proto).forEach(checkTensor));
  return proto;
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
