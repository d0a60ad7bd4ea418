/** The Hugging Face folder that a model came from, and where the model's layers are in it. */
import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { readJsonObject } from '../../base/json';
import type { Architecture } from '../../hf/architecture';
import { architectureOf } from '../../hf/architectures';
import { openCheckpoint } from '../../hf/checkpoint';
import { Config } from '../../hf/config';
import { fileBeside } from '../../hf/folder';
import type { StoredTensor } from '../../hf/safetensors';
import { AUXILIARY_FILES } from '../../model/auxiliary-files';
import type { Layer } from '../../model/types';
import { onnxFile } from '../../onnx/read';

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
  /** The tokenizer's files and the like, without their folders. */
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
  const auxiliaryFiles = AUXILIARY_FILES.filter((name) => name !== 'config.json').flatMap((name) => {
    const blob = find(name)?.blob;
    return blob ? [{ name, blob }] : [];
  });
  return { modelType: String(config.model_type), kind, config, configFile, prefix, tensors, auxiliaryFiles };
}

/** The layer's name in the model that transformers builds. */
export function moduleName({ prefix }: SourceFolder, { name, role }: Layer): string {
  return role === 'head' ? name : prefix + name;
}

/** What the names of the layer's tensors start with in the checkpoint. Its weight is [C, K] there. */
export function storedName({ prefix, tensors, configFile }: SourceFolder, layer: Layer): string {
  const shape = [layer.outputs, layer.inputs].join();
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
