// What the files beside a model say about its inputs and outputs.
import { z } from 'zod';
import { InputError } from '../base/errors';
import type { SourceFile } from '../base/files';
import { readJsonObject, readJsonText } from '../base/json';
import { baseName, folderOf } from '../base/paths';
import { processorPreprocessing, timmPreprocessing } from './preprocessing';
import type { Model, Preprocessing, TokenizerFiles } from './types';

const TOKENIZER_FILES = [
  'tokenizer.json',
  'tokenizer_config.json',
  'special_tokens_map.json',
  'added_tokens.json',
  'vocab.txt',
  'vocab.json',
  'merges.txt',
  'chat_template.jinja',
];

/** All that is read, or carried into an export, besides the weights. */
export const AUXILIARY_FILES = [
  'config.json',
  'genai_config.json',
  'generation_config.json',
  'preprocessor_config.json',
  'sentence_bert_config.json',
  'config_sentence_transformers.json',
  'modules.json',
  ...TOKENIZER_FILES,
];

/** Whether a path inside a model's folder is that of a chat template besides the default one. */
export function isNamedTemplate(path: string): boolean {
  return /^additional_chat_templates\/[\w.-]+\.jinja$/.test(path);
}

const lenient = <T>(schema: z.ZodType<T>): z.ZodType<T | undefined> => schema.optional().catch(undefined);
const length = lenient(z.int().min(1));

/** Of Transformers, ONNX Runtime GenAI, timm and sentence-transformers. */
const configSchema = z.object({
  model_type: lenient(z.string()),
  max_position_embeddings: length,
  n_positions: length,
  model: lenient(z.object({ context_length: length })),
  id2label: lenient(z.record(z.string(), z.string())),
  label_names: lenient(z.array(z.string())),
  pretrained_cfg: z.unknown().optional(),
  max_seq_length: length,
  do_lower_case: lenient(z.boolean()),
});
type Settings = z.output<typeof configSchema>;
type Find = (name: string) => SourceFile | undefined;

/** The file of this name beside the model or in the nearest folder above it; failing that, the only one. */
function nearest(files: SourceFile[], model: string, wanted: string): SourceFile | undefined {
  const named = files.filter(({ name }) => baseName(name) === wanted);
  const above = named.filter((file) => model.startsWith(folderOf(file)));
  return above.sort((a, b) => b.name.length - a.name.length).at(0) ?? (named.length === 1 ? named[0] : undefined);
}

async function settingsIn(file: SourceFile | undefined): Promise<Partial<Settings>> {
  if (!file) return {};
  const text = await readJsonText(file);
  try {
    // Python writes these bare words, which JSON does not have.
    return configSchema.parse(JSON.parse(text.replace(/([:,[]\s*)(?:NaN|-?Infinity)(?=\s*[,\]}])/g, '$1null')));
  } catch (cause) {
    throw new InputError(`${file.name}: not a JSON configuration, or a truncated one`, { cause });
  }
}

function classesIn({ id2label = {}, label_names }: Partial<Settings>): string[] | undefined {
  const names = label_names ?? Object.keys(id2label).map((_, index) => id2label[index] as string | undefined);
  // Transformers makes these up for classes that nobody named.
  const areNamed = names.length > 0 && names.every((name, index) => name !== undefined && name !== `LABEL_${index}`);
  return areNamed ? (names as string[]) : undefined;
}

async function tokenizerIn(find: Find, modelType: string | undefined): Promise<TokenizerFiles | undefined> {
  const merges = find('merges.txt');
  const definition = find('tokenizer.json') ?? (merges && find('vocab.json')) ?? find('vocab.txt');
  if (!definition) return undefined;
  const { max_seq_length: maxTokens, do_lower_case: lowerCase } = await settingsIn(find('sentence_bert_config.json'));
  return {
    definition,
    merges,
    config: find('tokenizer_config.json'),
    specialTokens: find('special_tokens_map.json'),
    addedTokens: find('added_tokens.json'),
    chatTemplate: find('chat_template.jinja'),
    modelType,
    maxTokens,
    lowerCase,
  };
}

async function preprocessingIn(find: Find, { pretrained_cfg }: Partial<Settings>): Promise<Preprocessing | undefined> {
  if (pretrained_cfg) return timmPreprocessing(pretrained_cfg, find('config.json')?.name ?? 'config.json');
  const file = find('preprocessor_config.json');
  return file && (processorPreprocessing(await readJsonObject(file), file.name) ?? undefined);
}

/** The model with what the files around `path`, its own file, add. A context length that it knows already stays. */
export async function withAuxiliaryFiles(model: Model, files: SourceFile[], path = model.name): Promise<Model> {
  const find: Find = (wanted) => nearest(files, path, wanted);
  const config = await settingsIn(find('config.json'));
  const { model: genai } = await settingsIn(find('genai_config.json'));
  // RoBERTa's first two positions are not for tokens.
  const reserved = /roberta|camembert/.test(config.model_type ?? '') ? 2 : 0;
  const places = config.max_position_embeddings && config.max_position_embeddings - reserved;
  return {
    ...model,
    tokenizer: await tokenizerIn(find, config.model_type),
    contextLength: model.contextLength ?? genai?.context_length ?? places ?? config.n_positions,
    classes: classesIn(config),
    preprocessing: await preprocessingIn(find, config),
  };
}
