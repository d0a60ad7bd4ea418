import { InputError } from '../base/errors';
import type { SourceFile } from '../base/files';
import type { Job } from '../base/job';
import { baseName } from '../base/paths';
import { readExternalData } from '../onnx/external-data';
import type { ModelProto } from '../onnx/generated/onnx_pb';
import { storedTensors } from '../onnx/graph';
import { onnxFile, readModel } from '../onnx/read';

export interface WrittenModel {
  name: string;
  proto: ModelProto;
  /** The ONNX file, and then those of its external data. */
  files: SourceFile[];
}

/** The graph as it was written, at its own opset, with its external data read in. */
export async function openForAudit(files: SourceFile[], job: Job = {}): Promise<WrittenModel> {
  const file = onnxFile(files);
  if (!file || /\.npy$/i.test(file.name)) throw new InputError(`${files[0].name}: the audit reads ONNX files only`);
  const proto = await readModel(file);
  const locations = new Set(
    storedTensors(proto).flatMap(({ externalData }) =>
      // Stryker disable next-line ArrayDeclaration: a name that no file has selects none
      externalData.flatMap(({ key, value }) => (key === 'location' ? baseName(value) : [])),
    ),
  );
  await readExternalData(proto, file.name, files, job);
  return { name: file.name, proto, files: [file, ...files.filter(({ name }) => locations.has(baseName(name)))] };
}
