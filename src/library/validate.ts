import type { z } from 'zod';
import { InputError } from '../base/errors';

/** Plain JavaScript can pass anything, so arguments are checked as files are. `subject` names the value in errors. */
export function validate<Schema extends z.ZodType>(schema: Schema, value: unknown, subject: string): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new InputError(`${[subject, ...issue.path].join('.')}: ${issue.message}`);
}
