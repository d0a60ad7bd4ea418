import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { yieldOrCancel, type Job } from '../../base/job';
import type { Model } from '../../model/types';
import type { ValueSpec } from '../../onnx/types';
import { tabulate } from '../arrays';
import { fixedBatch } from '../fill';
import { plainCount, nameOfSet } from '../messages';
import { optionName, type DataOptions } from '../options';
import { capsFor, shuffled, TOO_SMALL, WINDOW_CAPS } from '../split';
import type { Parts, Samples } from '../types';
import { openLength, vocabularySize } from '../vocabulary';
import { readDocuments, type Documents } from './documents';
import { loadTokenizer, type DocumentEncoder } from './tokenizer';

/** Documents joined end to end. */
interface Stream {
  tokens: number[];
  documents: number;
  wanted: number;
}

async function readSet(files: SourceFile[], options: DataOptions, job: Job): Promise<Documents | null> {
  const all: Documents[] = [];
  for (const file of files) {
    await yieldOrCancel(job);
    const found = await readDocuments(file, files.length === 1, options);
    if (!found) return null;
    all.push(found);
  }
  // A document that is there twice could land on both sides of a split.
  const documents = [...new Set(all.flatMap((found) => found.documents))];
  if (documents.length === 0) throw new InputError(`${nameOfSet(files)}: holds no text`);
  return { documents, notes: all.flatMap(({ notes }) => notes), guessed: all[0].guessed };
}

/** Deals documents in a seeded order, each to the stream that is least full, until all have their `wanted` tokens. */
async function deal(documents: string[], wanted: number[], encoder: DocumentEncoder, job: Job): Promise<Stream[]> {
  const streams = wanted.map((tokens): Stream => ({ tokens: [], documents: 0, wanted: tokens }));
  const fullness = (stream: Stream): number => stream.tokens.length / stream.wanted;
  for (const index of shuffled(documents.length)) {
    const stream = streams.reduce((least, other) => (fullness(other) < fullness(least) ? other : least));
    const needed = stream.wanted - stream.tokens.length;
    if (needed === 0) break;
    job.onProgress?.({ phase: 'reading', detail: 'tokenizing', fraction: fullness(stream) });
    await yieldOrCancel(job);
    for (const token of encoder.encode(documents[index], needed).slice(0, needed)) stream.tokens.push(token);
    stream.documents++;
  }
  return streams;
}

function windowLength(model: Model, input: ValueSpec, options: DataOptions): number {
  const fixed = input.dims?.[1];
  const length = typeof fixed === 'number' ? (options.sequenceLength ?? fixed) : openLength(model, options);
  const most = typeof fixed === 'number' ? fixed : (model.contextLength ?? Infinity);
  if (length === most || (length < most && typeof fixed !== 'number')) return length;
  const takes = `${typeof fixed === 'number' ? 'exactly' : 'at most'} ${most} tokens`;
  throw new InputError(`${model.name}: takes ${takes}, but ${optionName('sequenceLength')} is ${length}`);
}

function checkVocabulary(model: Model, input: ValueSpec, { tokens }: Stream, name: string): void {
  const size = vocabularySize(model, input) ?? Infinity;
  const beyond = tokens.find((token) => !(token < size));
  if (beyond === undefined) return;
  throw new InputError(
    `${name}: ${model.tokenizer?.definition.name} gives token ${beyond}, but the model's embedding has ${size} rows; ` +
      `use the model's own tokenizer, or no data and ${optionName('synthetic')}`,
  );
}

/** Windows of tokens from each set of files, or from two parts of the only one. Null for tables of token ids. */
export async function readTextSamples(
  sets: SourceFile[][],
  model: Model,
  input: ValueSpec,
  options: DataOptions,
  job: Job,
): Promise<Parts | null> {
  const texts: Documents[] = [];
  for (const files of sets) {
    const text = await readSet(files, options, job);
    if (!text) return null;
    texts.push(text);
  }
  const encoder = await loadTokenizer(model, nameOfSet(sets[0]));
  const { frame } = encoder;
  const length = windowLength(model, input, options);
  const inner = Math.max(1, length - frame.length);
  const wanted = capsFor(model, options, WINDOW_CAPS).map((windows) => windows * inner);

  const cut = (stream: Stream, set: number, notes: string[]): Samples => {
    const name = nameOfSet(sets[set]);
    const { tokens } = stream;
    checkVocabulary(model, input, stream, name);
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
    const made = `${plainCount(count, 'window')} of ${width} tokens from ${plainCount(stream.documents, 'document')}`;
    return {
      name,
      count,
      inputs: { [input.name]: ids },
      labels: null,
      notes: [...texts[set].notes, ...notes, `${name}: ${made}.`],
    };
  };

  const guessed = { ...texts[0].guessed, sequenceLength: length };
  const notes: string[] = [];
  if (sets.length === 1 && options.split) {
    const streams = await deal(texts[0].documents, wanted, encoder, job);
    const name = nameOfSet(sets[0]);
    if (streams.every(({ tokens }) => tokens.length >= inner * (fixedBatch(model) ?? 1))) {
      const note = `${name}: split at random into calibration and evaluation, with no document on both sides.`;
      return { parts: streams.map((stream) => cut(stream, 0, [note])), guessed };
    }
    notes.push(`${name}: ${TOO_SMALL}.`);
  }
  const parts: Samples[] = [];
  for (const [set, { documents }] of texts.entries()) {
    const [stream] = await deal(documents, [wanted[set]], encoder, job);
    parts.push(cut(stream, set, notes));
  }
  return { parts, guessed };
}
