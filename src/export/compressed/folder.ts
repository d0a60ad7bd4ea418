/** A Hugging Face folder in the compressed-tensors format. Tensors that did not change are copied byte for byte. */
import { inMemory, sliceOf, type ByteSource } from '../../base/bytes';
import { openBytes, type SourceFile } from '../../base/files';
import { yieldOrCancel } from '../../base/job';
import { biasFinder, mapBias } from '../../model/bias';
import type { Layer, Model } from '../../model/types';
import { readWeights } from '../../model/weights';
import { exportFile, type ExportFile } from '../files';
import type { Run } from '../format';
import type { QuantizedLayer } from '../types';
import { configText, quantizationConfig } from './config';
import { optConfig, optTensors } from './gpt2';
import { floatEntry, storeModule, type Scheme } from './module';
import { writeSafetensors, type Entry } from './safetensors';
import type { Fold } from './smoothing';
import { dividedNorm, dividedWeights, foldsOf } from './smoothing';
import { biasOption, hasStoredBias, isConv1d, moduleTargets, storedName, type SourceFolder } from './source';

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

/** A layer that the run left alone, for a folder that must still change its weight. */
function untouched(model: Model, layer: Layer): QuantizedLayer {
  const order = 'channels-first';
  const weights = {
    get values() {
      return readWeights(model, layer, order);
    },
  };
  return { layer, order, weights, transform: null, activation: null, cast: null, biasCorrection: null };
}

/** Puts each linear module that differs from the source's into `tensors`, and gives the schemes of the rounded ones. */
async function storeModules(
  { model, plan, layers, job }: Run,
  folder: SourceFolder,
  folds: Map<string, Fold>,
  tensors: Map<string, Entry>,
): Promise<Map<Layer, Scheme>> {
  const findBias = biasFinder(model);
  const solved = new Map(layers.map((quantized) => [quantized.layer, quantized]));
  const schemes = new Map<Layer, Scheme>();
  for (const layer of model.layers) {
    const divisors = folds.get(layer.name)?.divisors;
    if (!solved.has(layer) && !divisors && !isConv1d(folder, layer)) continue;
    await yieldOrCancel(job);
    const quantized = solved.get(layer) ?? untouched(model, layer);
    const { weights, biasCorrection } = quantized;
    const name = storedName(folder, layer);
    const [scheme, parameters] = storeModule(
      divisors ? { ...quantized, weights: dividedWeights(weights, divisors) } : quantized,
      plan.layers.get(layer)?.recipe.weights ?? 'float',
    );
    if (scheme) schemes.set(layer, scheme);
    tensors.delete(`${name}.weight`);
    for (const [part, entry] of Object.entries(parameters)) tensors.set(`${name}.${part}`, entry);
    const own = (hasStoredBias(folder, layer) ? findBias(layer)?.tensor : null) ?? null;
    if (!biasCorrection && !(own && divisors)) continue;
    const { data, dims } = mapBias(
      own,
      layer.outputs,
      (value, c) => (value + (biasCorrection?.[c] ?? 0)) / (divisors?.[c] ?? 1),
    );
    tensors.set(`${name}.bias`, floatEntry(data, dims));
  }
  return schemes;
}

export async function writeCompressed(run: Run, folder: SourceFolder): Promise<ExportFile[]> {
  const { model, layers, metadata } = run;
  const tensors = await copyTensors(model, folder);
  const linear = model.layers.filter(({ op }) => op !== 'Gather');
  const options = addedBiasOptions(folder, layers);
  // An option gives a bias to all of its modules, corrected or not.
  for (const layer of linear.filter((each) => options.includes(biasOption(folder, each) ?? ''))) {
    tensors.set(`${storedName(folder, layer)}.bias`, floatEntry(new Float32Array(layer.outputs), [layer.outputs]));
  }
  const folds = foldsOf(model, layers);
  for (const [module, fold] of folds) {
    if (fold.gainOffset === undefined) continue;
    for (const [name, entry] of dividedNorm(folder, module, fold)) tensors.set(name, entry);
  }
  const schemes = await storeModules(run, folder, folds, tensors);

  const modules = [...schemes].flatMap(([layer, scheme]) =>
    moduleTargets(folder, layer).map((name) => ({ name, scheme })),
  );
  // GPT-NeoX's head is `embed_out` or `lm_head`, depending on the version of transformers.
  const ignore = linear
    .filter((layer) => !schemes.has(layer))
    .flatMap((layer) => [...moduleTargets(folder, layer), ...(layer.role === 'head' ? ['lm_head'] : [])]);
  const asOpt = folder.modelType === 'gpt2';
  const config = await configText(folder.configFile, {
    ...(asOpt ? optConfig(folder.config) : folder.config),
    ...Object.fromEntries(options.map((option) => [option, true])),
    // An encoder may be loaded with a pooler or a head that is not in our graph.
    quantization_config: quantizationConfig(modules, [...new Set(ignore)], folder.kind === 'decoder'),
  });
  const [weightsName, configName] = FOLDER_FILES;
  return [
    exportFile(weightsName, writeSafetensors(asOpt ? optTensors(tensors) : tensors, { format: 'pt', ...metadata })),
    exportFile(configName, inMemory(new TextEncoder().encode(config))),
    ...(await Promise.all(folder.auxiliaryFiles.map(async (file) => exportFile(file.name, await openBytes(file))))),
  ];
}
