import type { SourceFile } from '../base/files';
import type { Job } from '../base/job';
import { importWeights } from '../hf/import';
import { withAuxiliaryFiles } from '../model/auxiliary-files';
import { modelFromProto } from '../model/from-proto';
import type { Model } from '../model/types';
import { readExternalData } from '../onnx/external-data';
import { quantizationScheme } from '../onnx/quantized';
import { onnxFile, readModel } from '../onnx/read';

async function loadOnnx(file: SourceFile, files: SourceFile[], job: Job): Promise<Model> {
  const proto = await readModel(file);
  const quantizedAs = quantizationScheme(proto) ?? undefined;
  const bytes = file.blob.size + (await readExternalData(proto, file.name, files, job));
  return { ...modelFromProto(proto, file.name, bytes), quantizedAs };
}

/** Takes everything that came with a model: its graph or weights, external data, tokenizer and configuration. */
export async function loadModel(files: SourceFile[], job: Job = {}): Promise<Model> {
  const file = onnxFile(files);
  return withAuxiliaryFiles(await (file ? loadOnnx(file, files, job) : importWeights(files, job)), files);
}
