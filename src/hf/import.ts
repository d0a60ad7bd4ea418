import type { SourceFile } from '../base/files';
import type { Job } from '../base/job';
import { readJsonObject } from '../base/json';
import { folderOf } from '../base/paths';
import { modelFromProto } from '../model/from-proto';
import type { Model } from '../model/types';
import { makeModel } from '../onnx/codec';
import { openCheckpoint } from './checkpoint';
import { Config } from './config';
import { Decoder } from './decoder';
import { architectureOf } from './architectures';
import { fileBeside } from './folder';
import { modelFromCheckpoint } from './matrices';

export { modelFromMatrices } from './matrices';

/** A Hugging Face folder as a language model; safetensors without a `config.json` as bare matrices. */
export async function importWeights(files: SourceFile[], job: Job = {}): Promise<Model> {
  const checkpoint = await openCheckpoint(files);
  const beside = (name: string): SourceFile | undefined =>
    fileBeside(files, checkpoint.source, name) ?? files.find((file) => file.name === name);
  const bytes = checkpoint.files.reduce((sum, { blob }) => sum + blob.size, 0);
  const configFile = beside('config.json');
  if (!configFile) return modelFromCheckpoint(checkpoint, bytes);

  const config = new Config(configFile.name, await readJsonObject(configFile));
  const architecture = architectureOf(config);
  const decoder = new Decoder(checkpoint, architecture.prefix);
  const contextLength = architecture.build(decoder, config);
  const graph = decoder.build();
  await decoder.weights.fill(graph, job);

  const name = folderOf(checkpoint.source).split('/').at(-2) || checkpoint.source.name.replace(/\.index\.json$/, '');
  const definition = beside('tokenizer.json');
  const tokenizer = definition && { definition, config: beside('tokenizer_config.json') };
  return { ...modelFromProto(makeModel(graph), name, bytes), contextLength, tokenizer };
}
