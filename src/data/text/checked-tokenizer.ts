/** The tokenizer library trusts its files. This holds them to the limits, and its answers to what a token can be. */
import { z } from 'zod';
import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { isJsonObject, readJsonObject } from '../../base/json';
import type { Model } from '../../model/types';
import { loadTokenizer, type DocumentEncoder } from './tokenizer';

const PATTERN = z.union([z.object({ Regex: z.string() }), z.object({ String: z.string() })]);

/** One step of a tokenizer, or a sequence of them. The library would print a pattern that it does not know. */
const STEP: z.ZodType = z.lazy(() => {
  const steps = z.array(STEP).optional();
  const sequences = { normalizers: steps, pretokenizers: steps, processors: steps, decoders: steps };
  return z
    .object({ type: z.string(), pattern: PATTERN.optional(), ...sequences })
    .refine(({ type, pattern }) => pattern || !/^(Replace|Split)$/.test(type), { path: ['pattern'] })
    .nullable();
});

const DEFINITION = z.object({
  added_tokens: z.array(z.object({ id: z.int().min(0), content: z.string() })),
  normalizer: STEP,
  pre_tokenizer: STEP,
  post_processor: STEP,
  decoder: STEP,
  model: z.object({
    vocab: z.custom((vocabulary) => Array.isArray(vocabulary) || isJsonObject(vocabulary)),
    merges: z.custom(Array.isArray).optional(),
  }),
});

function unusable({ name }: SourceFile, reason: string, cause?: unknown): InputError {
  return new InputError(`${name}: not a tokenizer that can be used (${reason})`, { cause });
}

/** `source` is the text that needs it. */
export async function loadCheckedTokenizer(model: Model, source: string): Promise<DocumentEncoder> {
  if (!model.tokenizer) return loadTokenizer(model, source);
  const { definition, config } = model.tokenizer;
  if (config) await readJsonObject(config);
  const issue = DEFINITION.safeParse(await readJsonObject(definition)).error?.issues[0];
  if (issue) throw unusable(definition, `"${issue.path.join('.')}" is missing or not valid`);

  const checked = (tokens: number[]): number[] => {
    if (tokens.every((token) => Number.isInteger(token) && token >= 0)) return tokens;
    throw unusable(definition, 'it gives a token that has no number in its vocabulary');
  };
  const encoder = await loadTokenizer(model, source);
  const encode = (document: string, needed: number): number[] => {
    try {
      return encoder.encode(document, needed);
    } catch (cause) {
      throw unusable(definition, `one of its steps fails on the text of ${source}`, cause);
    }
  };
  return { ...encoder, frame: checked(encoder.frame), encode: (document, needed) => checked(encode(document, needed)) };
}
