import type { ByteSource } from '../../base/bytes';
import { InputError } from '../../base/errors';
import { yieldOrCancel, type Job } from '../../base/job';
import { seededRandom } from '../../base/random';
import type { Tensors } from '../../base/tensor';
import { tabulate } from '../../data/arrays';
import { firstSamples } from '../../data/first-samples';
import type { Dataset } from '../../data/types';
import type { Machine } from '../../engine/executor/feeders';
import type { Model } from '../../model/types';
import { logitsOutput, tokenIdsName } from '../../tasks/outputs';
import { numbersOf, withBoth, type Pair } from './sessions';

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

/** Lets the float model and the file each go on from one prompt. They see as many tokens as a sample has. */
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
  const [rows, window] = template[ids].dims;
  const fixed = typeof model.inputs.find(({ name }) => name === ids)?.dims?.[1] === 'number';
  const opening = [...numbersOf(template[ids])].slice(0, window);
  const prompt =
    given ?? opening.filter((_, at) => Number(template.attention_mask?.data[at] ?? 1)).slice(0, OPENING_TOKENS);
  if (prompt.length === 0) throw new InputError('The prompt has no tokens.');

  return withBoth(parts, file, async (sessions) => {
    const written: Written = { prompt, float: [], quantized: [] };
    const seeds = seededRandom(seed);
    for (let step = 0; step < count; step++) {
      const shared = Math.floor(seeds() * 2 ** 32);
      for (const which of ['float', 'quantized'] as const) {
        await yieldOrCancel(job);
        const tokens = [...prompt, ...written[which]].slice(-window);
        const length = fixed ? window : tokens.length;
        const outputs = await sessions[which](inputsFor(template, ids, tokens, length));
        const name = logitsOutput(outputs, rows, length);
        if (name === undefined) throw new InputError(`${model.name} gives no scores for the next token`);
        const { dims, data: logits } = outputs[name];
        written[which].push(
          draw(logits.subarray((tokens.length - 1) * dims[2], tokens.length * dims[2]), temperature, shared),
        );
      }
      onStep(written);
    }
    return written;
  });
}
