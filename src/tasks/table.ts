// What a model can be scored on. The metrics' names, units and directions are in `metric-table.ts`.

import { InputError } from '../base/errors';
import type { TaskName } from '../data/options';
import { topK } from './classes';
import { fidelity } from './fidelity';
import { multipleChoice, lastWord, perplexity } from './language';
import type { Scoring, Prepare, Survey } from './types';
import { similarity, psnr, regression } from './values';

export type Task = Scoring & { name: TaskName };

/** Unasked, the first that fits is taken. `ifAsked` serves only a user who names the task. */
const TASKS: Record<TaskName, { prepare?: Prepare; ifAsked?: Prepare }> = {
  'multiple-choice': { prepare: multipleChoice },
  'last-word': { prepare: lastWord },
  perplexity: { prepare: perplexity },
  similarity: { prepare: similarity },
  top1: { prepare: topK('top1') },
  top5: { ifAsked: topK('top5') },
  psnr: { prepare: psnr, ifAsked: (survey) => (survey.probe.targets ? psnr : fidelity('psnr-float'))(survey) },
  regression: { prepare: regression },
  sqnr: { prepare: fidelity('sqnr') },
  agreement: { ifAsked: fidelity('agreement') },
  kl: { ifAsked: fidelity('kl') },
};

/** The task that the user asked for, or else the first that the model and the samples allow. */
export function chooseTask(survey: Survey): Task {
  const { model, data, probe } = survey;
  const reasons = new Map<TaskName, string>();
  for (const name of data.task ? [data.task] : (Object.keys(TASKS) as TaskName[])) {
    const { prepare, ifAsked = prepare } = TASKS[name];
    const scoring = (data.task ? ifAsked : prepare)?.(survey) ?? '';
    if (typeof scoring === 'string') {
      reasons.set(name, scoring);
      continue;
    }
    if (!data.task && (probe.labels || probe.targets) && /^(sqnr|perplexity)$/.test(name)) {
      const why = reasons.get(probe.labels ? 'top1' : 'regression') ?? 'a language model is scored on the text itself';
      (scoring.notes ??= []).push(`Warning: the labels of ${data.name} are not used: ${why}.`);
    }
    return { ...scoring, name };
  }
  throw new InputError(
    `${model.name} cannot be scored for the task "${data.task}" on ${data.name}: ${[...reasons.values()][0]}`,
  );
}
