import type { z } from 'zod';
import { InputError } from './errors';

/** A value that fits the schema, or an error that names `source` and the first fault. */
export function checked<T>(schema: z.ZodType<T>, value: unknown, source: string): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const [{ path, message }] = error.issues;
  throw new InputError([source, path.join('.'), message].filter(Boolean).join(': '));
}
