import type { SourceFile } from '../base/files';
import type { Job } from '../base/job';
import { readJsonObject } from '../base/json';
import { folderOf } from '../base/paths';
import { withAuxiliaryFiles } from '../model/auxiliary-files';
import { modelFromProto } from '../model/from-proto';
import type { Model } from '../model/types';
import { makeModel } from '../onnx/codec';
import type { Built } from './architecture';
import { architectureOf, withExportAdvice } from './architectures';
import { openCheckpoint } from './checkpoint';
import { Config } from './config';
import { fileBeside } from './folder';
import { modelFromCheckpoint } from './matrices';
import { readPooling } from './pooling';

export { modelFromMatrices } from './matrices';

/** A Hugging Face folder as the model that it describes; safetensors without a `config.json` as bare matrices. */
export async function importWeights(files: SourceFile[], job: Job = {}): Promise<Model> {
  const checkpoint = await openCheckpoint(files);
  const beside = (name: string): SourceFile | undefined =>
    fileBeside(files, checkpoint.source, name) ?? files.find((file) => file.name === name);
  const bytes = checkpoint.files.reduce((sum, { blob }) => sum + blob.size, 0);
  const configFile = beside('config.json');
  if (!configFile) return modelFromCheckpoint(checkpoint, bytes);

  const folder = folderOf(checkpoint.source);
  let built: Built;
  try {
    const config = new Config(configFile.name, await readJsonObject(configFile));
    const architecture = architectureOf(config);
    built = architecture.build(checkpoint, config, architecture.kind === 'encoder' ? await readPooling(beside) : null);
  } catch (error) {
    throw withExportAdvice(error, folder);
  }
  const { modules, contextLength, notes = [] } = built;
  const graph = modules.build();
  const producers = modules.producers.ofLayers(graph);
  await modules.weights.fill(graph, job);

  const model = modelFromProto(makeModel(graph), nameOf(checkpoint.source), bytes);
  const layers = model.layers
    .filter(({ name }) => !modules.positionTables.has(name))
    .map((layer) => (producers.has(layer.name) ? { ...layer, producer: producers.get(layer.name) } : layer));
  return withAuxiliaryFiles(
    { ...model, layers, contextLength, notes: [...(model.notes ?? []), ...notes] },
    files,
    checkpoint.source.name,
  );
}

/** The folder's name. In the Hugging Face cache that is a commit, and the repository's name lies further up. */
function nameOf(source: SourceFile): string {
  const folder = folderOf(source);
  const cached = /models--(?:[^/]*--)?([^/]+)\/snapshots\/[^/]+\/$/.exec(folder)?.[1];
  return cached ?? (folder.split('/').at(-2) || source.name.replace(/\.index\.json$/, ''));
}
