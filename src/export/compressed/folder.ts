/** A Hugging Face folder in the compressed-tensors format. Tensors that did not change are copied byte for byte. */
import { inMemory, sliceOf, type ByteSource } from '../../base/bytes';
import { openBytes, type SourceFile } from '../../base/files';
import { yieldOrCancel, type Job } from '../../base/job';
import { biasFinder, mapBias } from '../../model/bias';
import type { Layer, Model } from '../../model/types';
import type { WeightFormat } from '../../numerics/formats';
import { exportFile, type ExportFile } from '../files';
import type { QuantizedLayer } from '../types';
import { configText, quantizationConfig } from './config';
import { floatEntry, storeModule, type Scheme } from './module';
import { writeSafetensors, type Entry } from './safetensors';
import { biasOption, hasStoredBias, moduleName, storedName, type SourceFolder } from './source';

export const FOLDER_FILES = ['model.safetensors', 'config.json'];

/** The options that must be turned on for the bias corrections to have a bias to go into. */
export function addedBiasOptions(folder: SourceFolder, layers: QuantizedLayer[]): string[] {
  const options = layers
    .filter(({ layer, biasCorrection }) => biasCorrection && !hasStoredBias(folder, layer))
    .map(({ layer }) => {
      const option = biasOption(folder, layer);
      if (option === null) throw new Error(`${layer.name} has no bias to take its correction`);
      return option;
    });
  return [...new Set(options)];
}

/** Aliases become tensors of their own, since loaders do not follow them; but a tied table is stored once. */
async function copyTensors(model: Model, { tensors, config, prefix }: SourceFolder): Promise<Map<string, Entry>> {
  const [embedding, head] = ['embedding', 'head'].map((role) => model.layers.find((layer) => layer.role === role));
  const table = tensors.get(`${prefix}${embedding?.name}.weight`);
  const copies = new Map<string, Entry>();
  const shards = new Map<SourceFile, ByteSource>();
  for (const [name, tensor] of tensors) {
    if (name === `${head?.name}.weight` && tensor === table && config.tie_word_embeddings === true) continue;
    const { dtype, dims, file, start, end } = tensor;
    const shard = shards.get(file) ?? (await openBytes(file));
    shards.set(file, shard);
    copies.set(name, { dtype, dims, data: sliceOf(shard, start, end) });
  }
  return copies;
}

/** The files read from `layers` and from the source folder. */
export async function writeCompressed(
  model: Model,
  layers: (QuantizedLayer & { format: WeightFormat })[],
  folder: SourceFolder,
  metadata: Record<string, string>,
  job: Job,
): Promise<ExportFile[]> {
  const tensors = await copyTensors(model, folder);
  const linear = model.layers.filter(({ op }) => op !== 'Gather');
  const options = addedBiasOptions(folder, layers);
  // An option gives a bias to all of its modules, corrected or not.
  for (const layer of linear.filter((each) => options.includes(biasOption(folder, each) ?? ''))) {
    tensors.set(`${storedName(folder, layer)}.bias`, floatEntry(new Float32Array(layer.outputs), [layer.outputs]));
  }

  const findBias = biasFinder(model);
  const schemes = new Map<Layer, Scheme>();
  for (const quantized of layers) {
    await yieldOrCancel(job);
    const { layer, biasCorrection, format } = quantized;
    const name = storedName(folder, layer);
    const [scheme, parameters] = storeModule(quantized, format);
    if (scheme) schemes.set(layer, scheme);
    tensors.delete(`${name}.weight`);
    for (const [part, entry] of Object.entries(parameters)) tensors.set(`${name}.${part}`, entry);
    if (!biasCorrection) continue;
    const own = hasStoredBias(folder, layer) ? findBias(layer)?.tensor : null;
    const { data, dims } = mapBias(own ?? null, layer.outputs, (value, c) => value + biasCorrection[c]);
    tensors.set(`${name}.bias`, floatEntry(data, dims));
  }

  const modules = [...schemes].map(([layer, scheme]) => ({ name: moduleName(folder, layer), scheme }));
  // GPT-NeoX's head is `embed_out` or `lm_head`, depending on the version of transformers.
  const ignore = linear
    .filter((layer) => !schemes.has(layer))
    .flatMap((layer) => [moduleName(folder, layer), ...(layer.role === 'head' ? ['lm_head'] : [])]);
  const config = await configText(folder, {
    ...Object.fromEntries(options.map((option) => [option, true])),
    quantization_config: quantizationConfig(modules, [...new Set(ignore)]),
  });
  const [weightsName, configName] = FOLDER_FILES;
  return [
    exportFile(weightsName, writeSafetensors(tensors, { format: 'pt', ...metadata })),
    exportFile(configName, inMemory(new TextEncoder().encode(config))),
    ...(await Promise.all(folder.auxiliaryFiles.map(async (file) => exportFile(file.name, await openBytes(file))))),
  ];
}
