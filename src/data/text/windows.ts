// Running text, joined end to end and cut into windows of one length.

import { InputError } from '../../base/errors';
import { yieldOrCancel, type Job } from '../../base/job';
import { tabulate } from '../arrays';
import { toDataset } from '../batches';
import { fixedBatch } from '../fill';
import { plainCount } from '../messages';
import { capsFor, shuffled, unsplitNote, WINDOW_CAPS } from '../split';
import type { Dataset } from '../types';
import { openLength } from '../vocabulary';
import { tidied } from './documents';
import type { Passage } from './passages';
import { checkVocabulary, sequenceLength, type TextSetting } from './setting';
import type { TextTokenizer } from './tokenizer';

interface Stream {
  tokens: number[];
  documents: number;
  wanted: number;
}

/** Deals documents in a seeded order, each to the stream that is least full, until all have their `wanted` tokens. */
async function deal(passages: Passage[], wanted: number[], encoder: TextTokenizer, job: Job): Promise<Stream[]> {
  // A document that is there twice could land on both sides of a split.
  const documents = [...new Map(passages.map((passage) => [tidied(passage.text), passage.messages]))];
  const streams = wanted.map((tokens): Stream => ({ tokens: [], documents: 0, wanted: tokens }));
  const fullness = (stream: Stream): number => stream.tokens.length / stream.wanted;
  for (const index of shuffled(documents.length)) {
    const stream = streams.reduce((least, other) => (fullness(other) < fullness(least) ? other : least));
    const needed = stream.wanted - stream.tokens.length;
    if (needed === 0) break;
    job.onProgress?.({ phase: 'reading', detail: 'tokenizing', fraction: fullness(stream) });
    await yieldOrCancel(job);
    const [text, messages] = documents[index];
    const tokens = messages && encoder.chat ? encoder.chat(messages) : encoder.document(text, needed);
    for (const token of tokens.slice(0, needed)) stream.tokens.push(token);
    stream.documents++;
  }
  return streams;
}

/** Windows for each of `roles`: 0 for calibration, 1 for evaluation. Two roles split the text, if there is enough of it. */
export async function windowsOf(
  { name, passages }: { name: string; passages: Passage[] },
  roles: number[],
  setting: TextSetting,
  job: Job,
): Promise<Dataset[]> {
  const { model, input, options, encoder } = setting;
  const { frame } = encoder;
  const length = sequenceLength(setting, openLength(model, options));
  const inner = Math.max(1, length - frame.length);
  const wanted = roles.map((role) => capsFor(model, options, WINDOW_CAPS)[role] * inner);
  const chat = encoder.chat
    ? 'each conversation is put in the model’s chat template'
    : 'the model has no chat template, so the messages’ contents are the text';
  const chatNotes = passages.some(({ messages }) => messages) ? [`${name}: ${chat}.`] : [];

  const cut = ({ tokens, documents }: Stream, ...notes: string[]): Dataset => {
    checkVocabulary(setting, tokens, name);
    // Text that does not fill one window makes a shorter one, where the model and the user allow it.
    const mayShrink = typeof input.dims?.[1] !== 'number' && options.sequenceLength === null && tokens.length > 1;
    const size = mayShrink ? Math.min(inner, tokens.length) : inner;
    const count = Math.floor(tokens.length / size);
    if (count === 0)
      throw new InputError(`${name}: has ${plainCount(tokens.length, 'token')}, but a window takes ${length}`);
    const width = size + frame.length;
    const ids = tabulate(input.type, [count, width], (i) => {
      const [window, at] = [Math.floor(i / width), i % width];
      if (frame.length === 0) return tokens[i];
      return at === 0 ? frame[0] : at === width - 1 ? frame[1] : tokens[window * size + at - 1];
    });
    const made = `${name}: ${plainCount(count, 'window')} of ${width} tokens from ${plainCount(documents, 'document')}.`;
    return toDataset(
      { name, count, inputs: { [input.name]: ids }, labels: null, notes: [...chatNotes, ...notes, made] },
      model,
    );
  };

  const streams = await deal(passages, wanted, encoder, job);
  if (roles.length === 1) return [cut(streams[0])];
  if (streams.every(({ tokens }) => tokens.length >= inner * (fixedBatch(model) ?? 1))) {
    return streams.map((stream) =>
      cut(stream, `${name}: split at random into calibration and evaluation, with no document on both sides.`),
    );
  }
  const [whole] = await deal(passages, wanted.slice(0, 1), encoder, job);
  return [cut(whole, unsplitNote(name, options))];
}
