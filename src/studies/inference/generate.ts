import type { ByteSource } from '../../base/bytes';
import { InputError } from '../../base/errors';
import { yieldOrCancel, type Job } from '../../base/job';
import { seededRandom } from '../../base/random';
import type { Tensors } from '../../base/tensor';
import { tabulate } from '../../data/arrays';
import { auxiliaryRole, fillInputs } from '../../data/fill';
import { firstSamples } from '../../data/first-samples';
import { tokenIdsName } from '../../data/padding';
import type { Dataset } from '../../data/types';
import { tokenInput } from '../../data/vocabulary';
import type { Machine } from '../../engine/executor/feeders';
import { cacheLinks } from '../../model/cache';
import { scoredOutputs } from '../../model/scored-outputs';
import type { Model } from '../../model/types';
import type { ValueSpec } from '../../onnx/types';
import { logitsOutput } from '../../tasks/outputs';
import { numbersOf, withBoth, type Pair, type Run } from './sessions';

const OPENING_TOKENS = 8;

export interface Writing {
  /** Null starts as the first sample does. */
  prompt: number[] | null;
  count: number;
  /** 0 always takes the likeliest token. */
  temperature: number;
  seed: number;
}

export type Written = Pair<number[]> & { prompt: number[] };

/** Scores for the token that follows these. Each call's tokens are the last call's and one more. */
type Reader = (tokens: number[]) => Promise<ArrayLike<number | bigint>>;

/**
 * A sample's inputs with these tokens in its place. In a window of fixed length, what follows them cannot reach them.
 */
function inputsFor(template: Tensors, ids: string, tokens: number[], length: number): Tensors {
  const entries = Object.entries(template).map(([name, tensor]) => {
    const { type, dims } = tensor;
    if (dims.length > 2 || dims.at(-1) !== template[ids].dims[1]) return [name, tensor];
    const valueAt = (at: number): number => {
      if (name === ids) return tokens[at] ?? 0;
      return /position/.test(name) ? at : Number(/mask/.test(name));
    };
    return [name, tabulate(type, [...dims.slice(0, -1), length], (index) => valueAt(index % length))];
  });
  return Object.fromEntries(entries) as Tensors;
}

/** Gumbel's way of sampling. With one seed for both models, they choose alike until their scores differ enough. */
function draw(logits: ArrayLike<number | bigint>, temperature: number, seed: number): number {
  const random = seededRandom(seed);
  const scores = Array.from(logits, (logit) => Number(logit) - temperature * Math.log(-Math.log(random() || 0.5)));
  return scores.reduce((best, score, token) => (score > scores[best] ? token : best), 0);
}

function scoresAt(
  model: Model,
  outputs: Tensors,
  [rows, length]: readonly number[],
  at: number,
): ArrayLike<number | bigint> {
  const name = logitsOutput(outputs, rows, length);
  if (name === undefined) throw new InputError(`${model.name} gives no scores for the next token`);
  const { dims, data } = outputs[name];
  return data.subarray(at * dims[2], (at + 1) * dims[2]);
}

/** Runs all the tokens at each step, or the last `window` of them. */
function wholeReader(model: Model, run: Run, template: Tensors, ids: string, window: number): Reader {
  const fixed = typeof model.inputs.find(({ name }) => name === ids)?.dims?.[1] === 'number';
  return async (all) => {
    const tokens = all.slice(-window);
    const inputs = inputsFor(template, ids, tokens, fixed ? window : tokens.length);
    return scoresAt(model, await run(inputs), inputs[ids].dims, tokens.length - 1);
  };
}

/** Runs each token once. When the context is full, it starts again from the later half. */
function cachedReader(model: Model, run: Run, ids: ValueSpec): Reader {
  const context = model.contextLength ?? Infinity;
  let [cache, known]: [Tensors, number] = [{}, 0];
  return async (all) => {
    if (known === context) [cache, known] = [{}, 0];
    const tokens = all.slice(known > 0 ? -1 : all.length > context ? -Math.ceil(context / 2) : 0);
    const given: Tensors = { ...cache, [ids.name]: tabulate(ids.type, [1, tokens.length], (at) => tokens[at]) };
    for (const { name, type, dims } of model.inputs.filter((input) =>
      /^(mask|positions)$/.test(auxiliaryRole(input) ?? ''),
    )) {
      const lead = dims?.length === 1 ? [] : [1];
      given[name] = /mask/.test(name)
        ? tabulate(type, [1, known + tokens.length], () => 1)
        : tabulate(type, [...lead, tokens.length], (at) => known + at);
    }
    const outputs = await run(fillInputs(model, given, 0));
    cache = Object.fromEntries([...cacheLinks(model)].map(([past, present]) => [past, outputs[present]]));
    known += tokens.length;
    return scoresAt(model, outputs, [1, tokens.length], tokens.length - 1);
  };
}

/** The input of token ids, if the model has a cache that can grow. Of a merged decoder, the branch without one is run. */
function cachedInput(model: Model): ValueSpec | null {
  const input = tokenInput(model);
  const isOpen = model.inputs.every(
    ({ dims }) => dims?.length !== 2 || (typeof dims[1] !== 'number' && (typeof dims[0] !== 'number' || dims[0] === 1)),
  );
  return isOpen && !model.merged && cacheLinks(model).size > 0 ? input : null;
}

/** Lets the float model and the file each go on from one prompt. Without a cache they see as many tokens as a sample has. */
export function generate(
  parts: Machine & { model: Model },
  file: ByteSource,
  data: Dataset,
  { prompt: given, count, temperature, seed }: Writing,
  job: Job = {},
  onStep: (written: Written) => void = () => undefined,
): Promise<Written> {
  const { model } = parts;
  const template = firstSamples(data, 1, model).batches[0].inputs;
  const ids = tokenIdsName(template);
  if (ids === undefined) throw new InputError(`${model.name} takes no tokens, so it cannot write`);
  const [, window] = template[ids].dims;
  const cached = cachedInput(model);
  const outputs = [...scoredOutputs(model).names, ...(cached ? cacheLinks(model).values() : [])];
  const opening = [...numbersOf(template[ids])].slice(0, window);
  const prompt =
    given ?? opening.filter((_, at) => Number(template.attention_mask?.data[at] ?? 1)).slice(0, OPENING_TOKENS);
  if (prompt.length === 0) throw new InputError('The prompt has no tokens.');

  return withBoth(
    parts,
    file,
    async (sessions) => {
      const written: Written = { prompt, float: [], quantized: [] };
      const seeds = seededRandom(seed);
      const readerOf = (run: Run): Reader =>
        cached ? cachedReader(model, run, cached) : wholeReader(model, run, template, ids, window);
      const readers = { float: readerOf(sessions.float), quantized: readerOf(sessions.quantized) };
      for (let step = 0; step < count; step++) {
        const shared = Math.floor(seeds() * 2 ** 32);
        for (const which of ['float', 'quantized'] as const) {
          await yieldOrCancel(job);
          written[which].push(draw(await readers[which]([...prompt, ...written[which]]), temperature, shared));
        }
        onStep(written);
      }
      return written;
    },
    outputs,
  );
}
