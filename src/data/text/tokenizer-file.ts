/** The tokenizer library trusts its files. This checks their shape first. */
import { z } from 'zod';
import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { isJsonObject } from '../../base/json';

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

export function unusable({ name }: SourceFile, reason: string, cause?: unknown): InputError {
  return new InputError(`${name}: not a tokenizer that can be used (${reason})`, { cause });
}

export function checkDefinition(definition: Record<string, unknown>, file: SourceFile): Record<string, unknown> {
  const issue = DEFINITION.safeParse(definition).error?.issues[0];
  if (issue) throw unusable(file, `"${issue.path.join('.')}" is missing or not valid`);
  return definition;
}
