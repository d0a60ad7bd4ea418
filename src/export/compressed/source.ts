/** The Hugging Face folder that a model came from, and where the model's layers are in it. */
import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { pathInside } from '../../base/files';
import { readJsonObject } from '../../base/json';
import { folderOf } from '../../base/paths';
import type { Architecture } from '../../hf/architecture';
import { architectureOf } from '../../hf/architectures';
import { openCheckpoint } from '../../hf/checkpoint';
import { Config } from '../../hf/config';
import { fileBeside } from '../../hf/folder';
import { readSteps } from '../../hf/pooling';
import type { StoredTensor } from '../../hf/safetensors';
import { AUXILIARY_FILES, isNamedTemplate } from '../../model/auxiliary-files';
import type { Layer } from '../../model/types';
import { onnxFile } from '../../onnx/read';
import { optModules } from './gpt2';

type BiasOptions = [modules: RegExp, option: string][];

const LLAMA_BIASES: BiasOptions = [
  [/\.self_attn\./, 'attention_bias'],
  [/\.mlp\./, 'mlp_bias'],
];

/** By model type: the options in `config.json` that give modules a bias. */
const BIAS_OPTIONS: Partial<Record<string, BiasOptions>> = {
  llama: LLAMA_BIASES,
  smollm3: LLAMA_BIASES,
  gpt_neox: [[/\.attention\./, 'attention_bias']],
  opt: [[/^decoder\.layers\./, 'enable_bias']],
};

export interface SourceFolder {
  modelType: string;
  kind: Architecture['kind'];
  config: Record<string, unknown>;
  configFile: SourceFile;
  /** What the names of the base model's modules start with in transformers. A checkpoint may leave it out. */
  prefix: string;
  tensors: Map<string, StoredTensor>;
  /** The tokenizer's files and the like, by their paths inside the folder. */
  auxiliaryFiles: SourceFile[];
}

/** Reads the headers and the configuration. Null when the files are not a Hugging Face folder. */
export async function openSourceFolder(files: SourceFile[]): Promise<SourceFolder | null> {
  if (files.length === 0 || onnxFile(files)) return null;
  const { source, tensors } = await openCheckpoint(files);
  const find = (name: string): SourceFile | undefined =>
    fileBeside(files, source, name) ?? files.find((file) => file.name === name);
  const configFile = find('config.json');
  if (!configFile) return null;
  const config = await readJsonObject(configFile);
  const { prefix, kind } = architectureOf(new Config(configFile.name, config));
  const steps = find('modules.json');
  const pooling = (steps ? await readSteps(steps) : []).filter(({ type }) => type === 'Pooling');
  const home = folderOf(configFile);
  const names = new Set([
    ...AUXILIARY_FILES,
    ...pooling.flatMap(({ path }) => pathInside(`${path}/config.json`) ?? []),
    ...files.flatMap(({ name }) => (name.startsWith(home) ? [name.slice(home.length)] : [])).filter(isNamedTemplate),
  ]);
  names.delete('config.json');
  const auxiliaryFiles = [...names].flatMap((name) => {
    const blob = find(name)?.blob;
    return blob ? [{ name, blob }] : [];
  });
  return { modelType: String(config.model_type), kind, config, configFile, prefix, tensors, auxiliaryFiles };
}

/** What finds the layer in the model that a loader builds. An encoder's prefix depends on the class that loads it. */
export function moduleTargets({ prefix, kind, modelType }: SourceFolder, { name, role }: Layer): string[] {
  if (kind === 'encoder') return [`re:(.*\\.)?${name.replaceAll('.', '\\.')}$`];
  if (modelType === 'gpt2') return optModules(name);
  return [role === 'head' ? name : prefix + name];
}

/** Whether the checkpoint has its weight as [K, C], where a linear module's is [C, K]. */
export function isConv1d({ modelType }: SourceFolder, { role }: Layer): boolean {
  return modelType === 'gpt2' && role === 'body';
}

/** What the names of the layer's tensors start with in the checkpoint. */
export function storedName(folder: SourceFolder, layer: Layer): string {
  const { prefix, tensors, configFile } = folder;
  const shape = (isConv1d(folder, layer) ? [layer.inputs, layer.outputs] : [layer.outputs, layer.inputs]).join();
  const found = [prefix + layer.name, layer.name].find((name) => tensors.get(`${name}.weight`)?.dims.join() === shape);
  if (found !== undefined) return found;
  throw new InputError(`${configFile.name}: not the folder that the model came from; it lacks "${layer.name}"`);
}

export function hasStoredBias(folder: SourceFolder, layer: Layer): boolean {
  return folder.tensors.has(`${storedName(folder, layer)}.bias`);
}

/** The option that gives this layer a bias, where the architecture has one. */
export function biasOption({ modelType }: SourceFolder, { name }: Layer): string | null {
  return BIAS_OPTIONS[modelType]?.find(([modules]) => modules.test(name))?.[1] ?? null;
}
