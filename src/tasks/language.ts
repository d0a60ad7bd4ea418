// The tasks of a causal language model. The last two are scored as lm-evaluation-harness scores them.

import { InputError } from '../base/errors';
import type { Tensors, Tensor } from '../base/tensor';
import { tokenIdsName, paddingOf } from '../data/padding';
import type { Dataset, Batch, Sequence } from '../data/types';
import type { Model } from '../model/types';
import { noisePower, hit, argMax, type Tally } from './metrics';
import { logitsOutput, numberList, floatValues } from './outputs';
import { byBatch, type Survey, type TokenScores, type Prepare, type Scorer } from './types';

const NOT_CAUSAL = 'the model does not predict each next token';

/** The same inputs with another token at `at` in the first sample. */
function withOtherToken(inputs: Tensors, ids: string, at: number): Tensors {
  const data = inputs[ids].data.slice();
  const other = Number(data[at]) === 0 ? 1 : 0;
  if (data instanceof BigInt64Array || data instanceof BigUint64Array) data[at] = BigInt(other);
  else data[at] = other;
  return { ...inputs, [ids]: { ...inputs[ids], data } as Tensor };
}

/**
 * Runs the probe, and finds the logits of a causal language model. An encoder has the same shapes, but a change in its
 * last token reaches the positions before.
 */
export async function surveyOf(
  model: Model,
  data: Dataset,
  probe: Batch,
  run: (batches: Tensors[]) => Promise<Tensors[]>,
): Promise<Survey> {
  const { inputs } = probe;
  const ids = tokenIdsName(inputs);
  if (ids === undefined) return { model, data, probe, answer: (await run([inputs]))[0], nextTokens: null };
  const [B, S] = inputs[ids].dims;
  const isReal = paddingOf(probe)?.isReal.subarray(0, S);
  const [first, last] = isReal?.includes(1) ? [isReal.indexOf(1), isReal.lastIndexOf(1)] : [0, S - 1];
  const [answer, changed] = await run([inputs, withOtherToken(inputs, ids, last)]);
  const survey = { model, data, probe, answer, nextTokens: null };
  const logits = logitsOutput(answer, B, S);
  if (logits === undefined || S < 2) return survey;
  const V = answer[logits].dims[2];
  const inVocabulary = data.batches.every((batch) => numberList(batch.inputs[ids]).every((id) => id >= 0 && id < V));
  const [before, after] = [answer, changed].map((outputs) =>
    floatValues(outputs[logits]).subarray(first * V, last * V),
  );
  const { sum, weight } = noisePower(after, before);
  return inVocabulary && !(sum > 1e-10 * weight) ? { ...survey, nextTokens: logits } : survey;
}

/** Padding predicts nothing and is not predicted. With `endingsOnly`, neither is the context. */
function nextTokens(batch: Batch, endingsOnly: boolean): Int32Array {
  const ids = batch.inputs[tokenIdsName(batch.inputs) as string];
  const [tokens, S, isReal] = [numberList(ids), ids.dims[1], paddingOf(batch)?.isReal];
  return Int32Array.from(tokens, (_, at) => {
    const start = endingsOnly ? (batch.sequences?.[Math.floor(at / S)].ending?.start ?? S) : 1;
    const next = (at % S) + 1;
    return next === S || next < start || (isReal && !(isReal[at] && isReal[at + 1])) ? -1 : tokens[at + 1];
  });
}

/** What the model makes of the targets in each real row. */
function byRow(
  { logProbabilities, isLikeliest }: TokenScores,
  batch: Batch,
  endingsOnly: boolean,
): { row: number; loss: number; tokens: number; isGreedy: boolean }[] {
  const targets = nextTokens(batch, endingsOnly);
  const S = batch.inputs[tokenIdsName(batch.inputs) as string].dims[1];
  const rows = Array.from({ length: targets.length / S }, (_, row) => ({ row, loss: 0, tokens: 0, isGreedy: true }));
  let scored = 0;
  targets.forEach((target, at) => {
    if (target < 0) return;
    const own = rows[Math.floor(at / S)];
    own.loss -= logProbabilities[scored];
    if (isLikeliest[scored++] === 0) own.isGreedy = false;
    own.tokens++;
  });
  return rows.filter(({ tokens }) => tokens > 0);
}

function sequencesIn({ batches }: Dataset): Sequence[] {
  return batches.flatMap(({ sequences }) => sequences ?? []);
}

export const perplexity: Prepare = ({ data, nextTokens: logits }) => {
  if (logits === null) return NOT_CAUSAL;
  const targets = (batch: Batch): Int32Array => nextTokens(batch, false);
  if (data.batches.every((batch) => targets(batch).every((target) => target < 0))) {
    throw new InputError(`${data.name}: "attention_mask" leaves no token to predict`);
  }
  const start = byBatch<TokenScores>((scores, batch) => ({
    perplexity: byRow(scores, batch, false).map(({ loss, tokens }) => ({ sum: loss, weight: tokens })),
  }));
  return { metrics: ['perplexity'], logits, targets, start };
};

export const lastWord: Prepare = ({ data, nextTokens: logits }) => {
  if (logits === null) return NOT_CAUSAL;
  const sequences = sequencesIn(data);
  if (!sequences[0]?.ending || sequences.some(({ part }) => part > 0)) return 'the samples are not passages of text';
  const start = byBatch<TokenScores>((scores, batch) => {
    const rows = byRow(scores, batch, true);
    return {
      'last-word': rows.map(({ loss, isGreedy }) => (Number.isNaN(loss) ? { sum: NaN, weight: 1 } : hit(isGreedy))),
      'last-word-perplexity': rows.map(({ loss }) => ({ sum: loss, weight: 1 })),
    };
  });
  return { metrics: ['last-word', 'last-word-perplexity'], logits, targets: (batch) => nextTokens(batch, true), start };
};

export const multipleChoice: Prepare = ({ data, nextTokens: logits }) => {
  if (logits === null) return NOT_CAUSAL;
  if (!sequencesIn(data).some(({ ending, part }) => ending && part > 0))
    return 'the samples are not multiple-choice questions';
  const start = (): Scorer<TokenScores> => {
    const questions: { loss: number; characters: number; isRight: boolean }[][] = [];
    const accuracy = (cost: (choice: (typeof questions)[number][number]) => number): Tally[] =>
      questions.slice(0, data.count).map((choices) => {
        const tally = hit(choices[argMax(choices.map((choice) => -cost(choice)))].isRight);
        return choices.some(({ loss }) => Number.isNaN(loss)) ? { ...tally, sum: NaN } : tally;
      });
    return {
      add(scores, batch) {
        for (const { row, loss } of byRow(scores, batch, true)) {
          const { sample, part, ending } = (batch.sequences as Sequence[])[row];
          if (ending) (questions[sample] ??= [])[part] = { ...ending, loss };
        }
      },
      finish: () => ({
        'multiple-choice': accuracy(({ loss }) => loss),
        'multiple-choice-norm': accuracy(({ loss, characters }) => loss / characters),
      }),
    };
  };
  return {
    metrics: ['multiple-choice', 'multiple-choice-norm'],
    logits,
    targets: (batch) => nextTokens(batch, true),
    start,
  };
};
