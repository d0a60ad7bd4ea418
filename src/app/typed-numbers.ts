// Numbers as people type them, and what to say when one will not do.
import type { z } from 'zod';

/** Takes "1,000" as a thousand, and a comma anywhere else as the decimal point. NaN if it is no number. */
export function typedNumber(text: string): number {
  const bare = text.trim().replace('−', '-');
  const isGrouped = /^-?[1-9]\d{0,2}([, ]\d{3})+(\.\d+)?$/.test(bare);
  return bare === '' ? NaN : Number(isGrouped ? bare.replace(/[, ]/g, '') : bare.replace(',', '.'));
}

export function issueText(issue: z.core.$ZodIssue): string {
  if (issue.code === 'too_small') return `give ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}`;
  if (issue.code === 'too_big') return `give ${issue.inclusive ? 'at most' : 'less than'} ${issue.maximum}`;
  if (issue.code === 'invalid_type') return issue.expected === 'int' ? 'give a whole number' : 'give a number';
  return issue.message;
}
