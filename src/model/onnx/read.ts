import { InputError, naming } from '../../base/errors';
import { readBytes, type SourceFile } from '../../base/files';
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
