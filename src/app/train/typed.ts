// The numbers of a plan that are typed.
import { conflictInPlan, parsePlan, planSchema, type Plan } from '../../train/plan';
import { sentence } from '../format';
import { issueText, typedNumber } from '../typed-numbers';

export const NUMBERS = { steps: 'Steps', batch: 'Batch size', learningRate: 'Learning rate', seed: 'Seed' };
export type Typed = Partial<Record<keyof typeof NUMBERS, string>>;

/** The plan with those numbers, or what is wrong. */
export function withTyped(plan: Partial<Plan>, typed: Typed): Plan | string {
  const given = Object.entries(typed).filter(([, text]) => text.trim() !== '');
  const whole = { ...plan, ...Object.fromEntries(given.map(([field, text]) => [field, typedNumber(text)])) };
  const issue = planSchema.safeParse(whole).error?.issues[0];
  if (issue) return sentence(`${NUMBERS[issue.path[0] as keyof Typed]}: ${issueText(issue)}`);
  return conflictInPlan(planSchema.parse(whole)) ?? parsePlan(whole);
}
