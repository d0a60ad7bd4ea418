import { InputError } from '../../base/errors';
import { readBytes, type SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import { readExternalData } from '../../model/external-data';
import { decodeModel } from '../../model/onnx/codec';
import type { ModelProto } from '../../model/onnx/generated/onnx_pb';

export interface WrittenModel {
  name: string;
  proto: ModelProto;
}

/** The graph as it was written, at its own opset, with its external data read in. */
export async function openForAudit(files: SourceFile[], job: Job = {}): Promise<WrittenModel> {
  const named = files.filter(({ name }) => /\.onnx$/i.test(name));
  if (named.length > 1) throw new InputError(`${named[0].name}, ${named[1].name}: several models; choose one`);
  const file = named.at(0) ?? files.find(({ name }) => !/\.(json|txt|data)$/i.test(name)) ?? files.at(0);
  if (!file) throw new InputError('No model file was given');
  if (/\.(safetensors|npy)$/i.test(file.name)) throw new InputError(`${file.name}: the audit reads ONNX files only`);
  const proto = decodeModel(await readBytes(file), file.name);
  await readExternalData(proto, file.name, files, job);
  return { name: file.name, proto };
}
