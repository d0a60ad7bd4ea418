import { InputError } from '../../base/errors';
import { readBytes, type SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import { readExternalData } from '../../model/external-data';
import { onnxFile } from '../../model/load';
import { decodeModel } from '../../model/onnx/codec';
import type { ModelProto } from '../../model/onnx/generated/onnx_pb';

export interface WrittenModel {
  name: string;
  proto: ModelProto;
}

/** The graph as it was written, at its own opset, with its external data read in. */
export async function openForAudit(files: SourceFile[], job: Job = {}): Promise<WrittenModel> {
  const file = onnxFile(files);
  if (!file || /\.npy$/i.test(file.name)) throw new InputError(`${files[0].name}: the audit reads ONNX files only`);
  const proto = decodeModel(await readBytes(file), file.name);
  await readExternalData(proto, file.name, files, job);
  return { name: file.name, proto };
}
