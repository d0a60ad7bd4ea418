import { InputError } from '../base/errors';
import type { Tensor, Tensors } from '../base/tensor';
import type { Batch, Dataset } from '../data/types';
import { addTallies, correctAnswers, noisePower, type Tally } from './metrics';
import { classOutput, floatOutputs, floatValues, logitsOutput, numberList, tokenIdsName } from './outputs';

const MASK = 'attention_mask';

/** What is asked of the model, and how one batch's answer is scored. */
export type Task =
  | { name: 'top1' | 'sqnr'; outputs: string[]; score(outputs: Float32Array[], batch: Batch, index: number): Tally }
  /** `targets` gives the token that each row of the logits should predict, or −1 for a row that is not scored. */
  | { name: 'perplexity'; logits: string; targets(batch: Batch): Int32Array };

/** The same inputs with another last token in the first sample. */
function withOtherLastToken(inputs: Tensors, ids: string): Tensors {
  const last = inputs[ids].dims[1] - 1;
  const data = inputs[ids].data.slice();
  const other = Number(data[last]) === 0 ? 1 : 0;
  if (data instanceof BigInt64Array || data instanceof BigUint64Array) data[last] = BigInt(other);
  else data[last] = other;
  return { ...inputs, [ids]: { ...inputs[ids], data } as Tensor };
}

/** Padding, where the mask is 0, predicts nothing and is not predicted. */
function nextTokens({ inputs }: Batch, ids: string): Int32Array {
  const [tokens, S] = [numberList(inputs[ids]), inputs[ids].dims[1]];
  const mask = MASK in inputs && inputs[MASK].data.length === tokens.length ? numberList(inputs[MASK]) : null;
  return Int32Array.from(tokens, (_, at) =>
    at % S === S - 1 || (mask && !(mask[at] && mask[at + 1])) ? -1 : tokens[at + 1],
  );
}

/** An encoder has the same shapes as a language model, but a change in its last token reaches the positions before. */
function perplexityTask(data: Dataset, probe: Tensors, ids: string, [first, changed]: Tensors[]): Task | null {
  const [B, S] = probe[ids].dims;
  const logits = logitsOutput(first, B, S);
  if (logits === undefined || S < 2) return null;
  const V = first[logits].dims[2];
  const inVocabulary = data.batches.every((batch) => numberList(batch.inputs[ids]).every((id) => id >= 0 && id < V));
  const { sum, weight } = noisePower(floatValues(changed[logits]), floatValues(first[logits]).subarray(0, (S - 1) * V));
  if (!inVocabulary || sum > 1e-10 * weight) return null;
  const targets = (batch: Batch): Int32Array => nextTokens(batch, ids);
  if (data.batches.every((batch) => targets(batch).every((target) => target < 0))) {
    throw new InputError(`${data.name}: "${MASK}" leaves no token to predict`);
  }
  return { name: 'perplexity', logits, targets };
}

function top1Task(data: Dataset, { count, labels }: Batch, first: Tensors): Task | null {
  const output = classOutput(first, count);
  if (!labels || output === undefined) return null;
  const classes = first[output].data.length / count;
  for (const batch of data.batches) {
    const wrong = batch.labels?.find((label) => label >= classes);
    if (wrong !== undefined) {
      throw new InputError(`${data.name}: "labels" holds ${wrong}, but the model's classes are 0 to ${classes - 1}`);
    }
  }
  return {
    name: 'top1',
    outputs: [output],
    score: ([scores], batch) => correctAnswers(scores, batch.labels ?? labels),
  };
}

/** The first model to be scored, the float one, becomes the reference. */
function sqnrTask(data: Dataset, first: Tensors): Task {
  const references: Float32Array[][] = [];
  const outputs = floatOutputs(first).length > 0 ? floatOutputs(first) : Object.keys(first);
  return {
    name: 'sqnr',
    outputs,
    score(values, _, index) {
      const reference = (references[index] ??= values);
      if (values.some((output, i) => output.length !== reference[i].length)) {
        throw new InputError(`${data.name}: the outputs change shape when quantized, so they cannot be compared`);
      }
      return addTallies(values.map((output, i) => noisePower(output, reference[i])));
    },
  };
}

/** Finds the task from the model's answers to `probe`, which is a few of the samples. `run` answers several batches. */
export async function findTask(
  data: Dataset,
  probe: Batch,
  run: (batches: Tensors[]) => Promise<Tensors[]>,
): Promise<{ task: Task; answer: Tensors }> {
  const { inputs } = probe;
  const ids = tokenIdsName(inputs);
  const answers = await run(ids === undefined ? [inputs] : [inputs, withOtherLastToken(inputs, ids)]);
  const [answer] = answers;
  const language = ids === undefined ? null : perplexityTask(data, inputs, ids, answers);
  return { task: language ?? top1Task(data, probe, answer) ?? sqnrTask(data, answer), answer };
}
