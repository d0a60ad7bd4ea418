import { MissingFileError } from '../base/errors';
import type { SourceFile } from '../base/files';
import type { Job } from '../base/job';
import { baseName } from '../base/paths';
import { UnsupportedModel } from '../hf/config';
import { importWeights } from '../hf/import';
import { readPooling } from '../hf/pooling';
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
  const model = await withAuxiliaryFiles({ ...modelFromProto(proto, file.name, bytes), quantizedAs }, files);
  const pooling = await readPooling((path) => files.find(({ name }) => `/${name}`.endsWith(`/${path}`))).catch(
    (error: unknown) => {
      // The file may do those steps itself.
      if (error instanceof UnsupportedModel || error instanceof MissingFileError) return null;
      throw error;
    },
  );
  return { ...model, pooling: pooling?.modes[0] };
}

/** Among several exports, the one that the others were made from. */
function plainExport(files: SourceFile[]): SourceFile | undefined {
  const named = (wanted: string): SourceFile[] => files.filter(({ name }) => baseName(name) === wanted);
  const found = [named('model.onnx'), named('encoder_model.onnx').length > 0 ? [] : named('decoder_model.onnx')].find(
    ({ length }) => length > 0,
  );
  return found?.length === 1 ? found[0] : undefined;
}

/** Takes everything that came with a model: its graph or weights, external data, tokenizer and configuration. */
export async function loadModel(files: SourceFile[], job: Job = {}): Promise<Model> {
  const plain = plainExport(files);
  const hasWeights = files.some(({ name }) => /\.safetensors$/i.test(name));
  const file = (!hasWeights && plain) || onnxFile(files);
  if (file) return loadOnnx(file, files, job);
  return importWeights(files, job).catch((error: unknown) => {
    if (error instanceof UnsupportedModel && plain) return loadOnnx(plain, files, job);
    throw error;
  });
}
