import { z } from 'zod';
import { InputError } from '../base/errors';
import type { SourceFile } from '../base/files';
import { readJsonText } from '../base/json';
import type { Model } from './types';

const length = z.int().min(1).optional().catch(undefined);

/** The places where Transformers and ONNX Runtime GenAI write the longest sequence. */
const configSchema = z.object({
  max_position_embeddings: length,
  n_positions: length,
  model: z.object({ context_length: length }).optional().catch(undefined),
});

/** The file of this name beside the model or in the nearest folder above it; failing that, the only one. */
function nearest(files: SourceFile[], model: string, wanted: string): SourceFile | undefined {
  const named = files.filter(({ name }) => name.split('/').at(-1) === wanted);
  const above = named.filter(({ name }) => model.startsWith(name.slice(0, -wanted.length)));
  return above.sort((a, b) => b.name.length - a.name.length).at(0) ?? (named.length === 1 ? named[0] : undefined);
}

async function contextLengthIn(file: SourceFile): Promise<number | undefined> {
  const text = await readJsonText(file);
  try {
    // Python writes these bare words, which JSON does not have.
    const config = configSchema.parse(JSON.parse(text.replace(/([:,[]\s*)(?:NaN|-?Infinity)\b/g, '$1null')));
    return config.model?.context_length ?? config.max_position_embeddings ?? config.n_positions;
  } catch (cause) {
    throw new InputError(`${file.name}: not a JSON configuration, or a truncated one`, { cause });
  }
}

/** The model with what its tokenizer and configuration files add. What it knows already stays. */
export async function withAuxiliaryFiles(model: Model, files: SourceFile[]): Promise<Model> {
  const find = (wanted: string): SourceFile | undefined => nearest(files, model.name, wanted);
  const definition = find('tokenizer.json');
  const config = find('genai_config.json') ?? find('config.json');
  return {
    ...model,
    tokenizer: model.tokenizer ?? (definition && { definition, config: find('tokenizer_config.json') }),
    contextLength: model.contextLength ?? (config && (await contextLengthIn(config))),
  };
}
